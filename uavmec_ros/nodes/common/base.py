"""What every node does: load the scenario, survive bad messages, keep time and report its health."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import qos_policy_name_from_kind
from rclpy.subscription import Subscription
from std_srvs.srv import Trigger

from uavmec_ros.codec import encode
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.flight.steady_clock import SteadyClock
from uavmec_ros.flight.stopwatch import TICK_S, Stopwatch
from uavmec_ros.model.errors import InputError, UavMecError
from uavmec_ros.model.settings import Settings, setting, text
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.health import Health
from uavmec_ros.nodes.common.mailbox import Mailbox
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.topics import Topic

CLOCK_STOPPED_S = 3.0
"""The wall time for which the ROS clock may stand still without a warning."""
NO_CLOCK_S = 15.0
"""The same at the start, when the node that publishes the clock may still be loading."""
CLOCK_STEP_S = 0.5
"""A smaller step of the system clock is not worth a warning."""
REPORT_S = 0.5
"""The wall time between messages on /diagnostics."""
MOST_UAVS_WAITED_FOR = 30
"""rclpy lists all that it waits for each time it wakes. So a larger fleet's own topics are polled."""
MAIL_S = 0.1
"""The wall time between those polls."""
HOW_TO_LAND = "To land them, launch again and call `return_all`, or land them by radio control."
"""Said by a node that is stopped with vehicles in the air."""


@dataclass(frozen=True, kw_only=True)
class CommonParameters(Settings):
    scenario: str = setting(text, "", doc="The scenario file: objective, fleet, radio and airspace.")
    launch_id: str = setting(
        text, "", doc="Set by the launch, so that a node can tell that it was restarted."
    )


class SwarmNode(Node):
    """No callback that is given to `every`, `listen` or `serve` can end the node by raising an exception."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        common = Parameters(self, CommonParameters(), read_only=["scenario", "launch_id"]).values
        path = common.scenario
        self.launch_id = common.launch_id
        if not path:
            raise InputError("the parameter `scenario` must name a scenario file")
        self.scenario = load_scenario(path)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._without_steps = SteadyClock()
        self._health = Health(self.get_logger())
        self._mailboxes: dict[Mailbox, Callable[[Any], None]] = {}
        self._diagnostics = self.advertise(topics.DIAGNOSTICS)
        self.every(REPORT_S, self._report_health)
        self.stopwatch = Stopwatch()
        self._ros_s = 0.0
        self._ros_changed_s = time.monotonic()  # the wall time at which the ROS time last changed
        self.every(TICK_S, self._keep_time)

    @property
    def now_s(self) -> float:
        """ROS time, which never follows a step of the system clock.

        With `use_sim_time` it is 0 until the first tick of /clock, and nothing is sent.
        """
        clock = self.get_clock()
        if clock.ros_time_is_active:
            return float(clock.now().nanoseconds * 1e-9)
        return self._without_steps.read(time.time(), time.monotonic())

    def status(self) -> tuple[str, dict[str, object]]:
        """The node's state in a few words, and its figures, for /diagnostics."""
        return "running", {}

    def begin_to_stop(self) -> None:
        """Called once on Ctrl-C. The node spins on until `may_stop`, or for some seconds at most."""

    def may_stop(self) -> bool:
        return True

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """Start a timer on the wall clock, so that it goes on while the ROS clock stands still."""

        def fire() -> None:
            with self.isolate("timer"):
                callback()

        self.create_timer(period_s, fire, clock=self._steady)

    def advertise(self, topic: Topic) -> Publisher:
        events = PublisherEventCallbacks(use_default_callbacks=not self._is_one_of_many(topic))
        return self.create_publisher(topic.type, topic.name, topic.offered, event_callbacks=events)

    def listen(self, topic: Topic, callback: Callable[[Any], Iterable[str] | None]) -> Subscription:
        """Subscribe. `callback` raises InputError to skip a message, or returns the parts that it skipped."""

        def receive(message: Any) -> None:
            with self.isolate(topic.name):
                try:
                    self.warn(topic.name, callback(message) or ())
                except InputError as error:
                    self.warn(topic.name, [f"skipped a message: {error}"])

        if self._is_one_of_many(topic):
            if not self._mailboxes:
                self.every(MAIL_S, self._read_mail)
            mailbox = Mailbox(self, topic)
            self._mailboxes[mailbox] = receive
            return mailbox.subscription

        def mismatch(event: Any) -> None:
            policy = qos_policy_name_from_kind(event.last_policy_kind)
            self.warn(topic.name, [f"cannot hear a publisher whose QoS is incompatible ({policy})"])

        events = SubscriptionEventCallbacks(incompatible_qos=mismatch)
        return self.create_subscription(
            topic.type, topic.name, receive, topic.requested, event_callbacks=events
        )

    def serve(self, name: str, action: Callable[[], str]) -> None:
        """Offer a Trigger service. `action` returns its reply, or raises UavMecError to refuse."""

        def respond(_: Any, response: Any) -> Any:
            try:
                response.message = action()
                response.success = True
            except UavMecError as error:
                response.message = str(error)
            except Exception as error:
                self._health.fail(time.monotonic(), name, error)
                response.message = f"failed with {error!r}; the node's log has the traceback"
            return response

        self.create_service(Trigger, name, respond)

    def warn(self, subject: str, problems: Iterable[str]) -> None:
        """Keep problems on /diagnostics while they recur, and log each when it first appears."""
        self._health.warn(time.monotonic(), subject, problems)

    def report(self, subject: str, problems: Iterable[str]) -> None:
        """As `warn`, with all that is wrong with `subject` now. What was wrong before leaves /diagnostics."""
        self._health.report(time.monotonic(), subject, problems)

    @contextmanager
    def isolate(self, subject: str) -> Iterator[None]:
        """Swallow any exception of the block: log its traceback, and show it as an error on /diagnostics.

        A loop over vehicles does each one's share under its id, so that one cannot stop the others.
        """
        try:
            yield
        except Exception as error:
            self._health.fail(time.monotonic(), subject, error)

    def _is_one_of_many(self, topic: Topic) -> bool:
        return topic.of_one_uav and self.scenario.fleet.size > MOST_UAVS_WAITED_FOR

    def _read_mail(self) -> None:
        for mailbox, receive in self._mailboxes.items():
            for message in mailbox.take():
                receive(message)

    def _keep_time(self) -> None:
        now_s = self.now_s
        wall_s = time.monotonic()
        self.stopwatch.tick(now_s, wall_s)
        if abs(self._without_steps.behind_s) > CLOCK_STEP_S:
            self.warn("clock", ["the system clock was stepped; this node's stamps catch up slowly"])
        still_s = wall_s - self._ros_changed_s
        if now_s != self._ros_s:
            self._ros_s = now_s
            self._ros_changed_s = wall_s
        elif now_s > 0 and still_s > CLOCK_STOPPED_S:
            self.warn(topics.CLOCK.name, ["has stopped, so everything is held"])
        elif still_s > NO_CLOCK_S and self.count_publishers(topics.CLOCK.name) == 0:
            self.warn(topics.CLOCK.name, ["use_sim_time is set, but nothing publishes the clock"])

    def _report_health(self) -> None:
        state = "unknown"
        values: dict[str, object] = {}
        with self.isolate("status"):
            state, values = self.status()
        warnings = self._health.warnings(time.monotonic())
        errors = self._health.errors(time.monotonic())
        if self.now_s > 0 or errors:  # the error may be why the clock has not started
            name = self.get_fully_qualified_name()
            message = encode.diagnostics_message(self.now_s, name, state, warnings, values, errors)
            self._diagnostics.publish(message)
