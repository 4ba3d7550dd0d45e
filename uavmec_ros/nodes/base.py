"""What every node does: load the scenario, survive bad messages, keep time and report its health."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import qos_policy_name_from_kind

from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.loop.stopwatch import Stopwatch
from uavmec_ros.loop.tracking import Tracker
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import Settings, setting, text
from uavmec_ros.nodes import convert, topics
from uavmec_ros.nodes.parameters import Parameters
from uavmec_ros.nodes.topics import Topic

WARNING_S = 5.0
"""How long a warning stays on /diagnostics after it last occurred."""
WARNINGS_A_SUBJECT = 8
"""The most that stand at once, so that a stream of bad messages cannot flood the log."""


@dataclass(frozen=True, kw_only=True)
class ScenarioParameter(Settings):
    scenario: str = setting(text, "", doc="The scenario file: objective, fleet, radio and airspace.")


class SwarmNode(Node):
    """Timers run on the wall clock, so they go on while the ROS clock stands still."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        path = Parameters(self, ScenarioParameter(), read_only=["scenario"]).values.scenario
        if not path:
            raise InputError("the parameter `scenario` must name a scenario file")
        self.scenario = load_scenario(path)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._born_s = time.monotonic()
        self._warnings: dict[str, dict[str, float]] = {}
        self._diagnostics = self.advertise(topics.DIAGNOSTICS)
        self.every(0.5, self._report_health)
        self.stopwatch = Stopwatch()
        self.every(0.1, lambda: self.stopwatch.tick(self.now_s, time.monotonic()))

    @property
    def now_s(self) -> float:
        """ROS time. With `use_sim_time` it is 0 until the first tick of /clock, and nothing is sent."""
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def status(self) -> tuple[str, dict[str, object]]:
        """The node's state in a few words, and its figures, for /diagnostics."""
        return "running", {}

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        self.create_timer(period_s, callback, clock=self._steady)

    def advertise(self, topic: Topic) -> Publisher:
        return self.create_publisher(topic.type, topic.name, topic.offered)

    def listen(self, topic: Topic, callback: Callable[[Any], Iterable[str] | None]) -> None:
        """Subscribe. `callback` raises InputError to skip a message, or returns the parts that it skipped."""

        def receive(message: Any) -> None:
            try:
                self.warn(topic.name, callback(message) or ())
            except InputError as error:
                self.warn(topic.name, [f"skipped a message: {error}"])

        def mismatch(event: Any) -> None:
            policy = qos_policy_name_from_kind(event.last_policy_kind)
            self.warn(topic.name, [f"cannot hear a publisher whose QoS is incompatible ({policy})"])

        events = SubscriptionEventCallbacks(incompatible_qos=mismatch)
        self.create_subscription(topic.type, topic.name, receive, topic.requested, event_callbacks=events)

    def track_fleet(self) -> Tracker:
        """A tracker that every UAV's odometry keeps up to date."""
        tracker = Tracker(self.scenario)
        for uav, uav_id in enumerate(self.scenario.fleet.ids):

            def update(message: Any, uav: int = uav) -> None:
                stamp_s = convert.seconds(message.header.stamp) or self.now_s
                tracker.update(uav, *convert.read_odometry(message), stamp_s)

            self.listen(topics.ODOM.of(uav_id), update)
        return tracker

    def warn(self, subject: str, problems: Iterable[str]) -> None:
        """Keep problems on /diagnostics while they recur, and log each when it first appears."""
        for problem in problems:
            recent, line = self._warnings.setdefault(subject, {}), f"{subject}: {problem}"
            if line not in recent:
                if len(recent) >= WARNINGS_A_SUBJECT:
                    continue
                self.get_logger().warning(line)
            recent[line] = time.monotonic()

    def _report_health(self) -> None:
        since_s = time.monotonic() - WARNING_S
        for subject, recent in self._warnings.items():
            self._warnings[subject] = {line: time_s for line, time_s in recent.items() if time_s > since_s}
        state, values = self.status()
        if self.now_s > 0:
            lines = [line for recent in self._warnings.values() for line in recent]
            name = self.get_fully_qualified_name()
            self._diagnostics.publish(convert.diagnostics_message(self.now_s, name, state, lines, values))
        elif self.count_publishers(topics.CLOCK.name) == 0 and since_s > self._born_s:
            self.warn(topics.CLOCK.name, ["use_sim_time is set, but nothing publishes the clock"])
