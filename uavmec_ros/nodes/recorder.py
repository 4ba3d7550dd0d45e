"""The recorder node: writes the loop's topics to a bag as they arrive, without decoding them."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from std_msgs.msg import String

import uavmec_ros.msg as msg
from uavmec_ros.bags.naming import next_recording
from uavmec_ros.bags.snapshot import scenario_to_json
from uavmec_ros.bags.writing import BagWriter, Offer, typestore_with
from uavmec_ros.model.errors import InputError, UavMecError
from uavmec_ros.model.settings import Settings, setting, text
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.topics import Topic

FLUSH_S = 1.0
QUEUE = 200
"""Messages of one topic that may wait for the recorder, or for the clock's first tick."""

SCENARIO = Topic("scenario", String, topics.LATCHED, topics.LATCHED)
SWARM_TOPICS = (
    topics.POSITIONS,
    topics.TASK_LOADS,
    topics.PLAN,
    topics.ASSOCIATIONS,
    topics.MISSION,
    topics.FLIGHT_STATE,
    topics.METRICS,
    topics.CLOCK,
)
UAV_TOPICS = (topics.WAYPOINT, topics.TRAJECTORY, topics.ODOM, topics.BATTERY)


@dataclass(frozen=True, kw_only=True)
class RecorderParameters(Settings):
    directory: str = setting(text, "", doc="The bag's folder. If that exists, the bag goes beside it.")


class RecorderNode(SwarmNode):
    """A disk that fails ends the recording but not the node."""

    def __init__(self) -> None:
        super().__init__("recorder")
        wanted = Parameters(self, RecorderParameters(), read_only=["directory"]).values.directory
        if not wanted:
            raise InputError("the parameter `directory` must name a new folder")
        self._directory = next_recording(Path(wanted))
        if self._directory != Path(wanted):
            self.get_logger().warning(f"{wanted} exists, so this recording goes to {self._directory}")
        self._bag: BagWriter | None = None
        self._failure, self._written = "", 0
        self._waiting: dict[int, deque[bytes]] = {}
        typestore = typestore_with(_definitions())
        with self._surviving_the_disk():
            self._bag = BagWriter(self._directory, typestore)
            self._take(self._add(SCENARIO), serialize_message(String(data=scenario_to_json(self.scenario))))
            own = (topic.of(uav_id) for uav_id in self.scenario.fleet.ids for topic in UAV_TOPICS)
            for topic in (*SWARM_TOPICS, topics.DIAGNOSTICS, *own):
                asked = topic.requested
                qos = QoSProfile(depth=QUEUE, reliability=asked.reliability, durability=asked.durability)
                self.create_subscription(
                    topic.type, topic.name, partial(self._take, self._add(topic)), qos, raw=True
                )
        self._flush()
        self.every(FLUSH_S, self._flush)

    def status(self) -> tuple[str, dict[str, object]]:
        if self._failure:
            self.warn("bag", [self._failure])
        return "recording" if self._bag else "stopped", {"messages": self._written}

    def destroy_node(self) -> None:
        with self._surviving_the_disk():
            if self._bag:
                self._bag.close()
        super().destroy_node()

    def _add(self, topic: Topic) -> int:
        assert self._bag is not None
        kind = f"{topic.type.__module__.partition('.')[0]}/msg/{topic.type.__name__}"
        offer = Offer(topic.offered.depth, topic.offered.durability == DurabilityPolicy.TRANSIENT_LOCAL)
        return self._bag.add_topic(self.resolve_topic_name(topic.name), kind, offer)

    def _take(self, channel: int, data: bytes) -> None:
        self._waiting.setdefault(channel, deque(maxlen=QUEUE)).append(data)
        self._write()

    def _write(self) -> None:
        """Before the clock's first tick messages wait, or the bag would begin at time 0."""
        if self._bag and (now_ns := round(self.now_s * 1e9)):
            for channel, queue in self._waiting.items():
                for data in queue:
                    self._bag.write(channel, now_ns, data)
                self._written += len(queue)
            self._waiting.clear()

    def _flush(self) -> None:
        self._write()
        with self._surviving_the_disk():
            if self._bag:
                self._bag.flush()

    @contextmanager
    def _surviving_the_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._bag, self._failure = None, f"recording to {self._directory} has stopped: {error.strerror}"
            self.warn("bag", [self._failure])


def _definitions() -> Path:
    """The `.msg` files that were installed with the generated classes. The wheels set no ament prefix."""
    for prefix in Path(msg.__file__).parents:
        if (folder := prefix / "share/uavmec_ros/msg").is_dir():
            return folder
    raise UavMecError("cannot record: share/uavmec_ros/msg is not installed; build the package again")


def make_node() -> SwarmNode:
    return RecorderNode()
