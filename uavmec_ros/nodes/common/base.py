"""What every node does: load the scenario, survive bad messages, keep time and report its health."""

import signal
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import qos_policy_name_from_kind
from std_srvs.srv import Trigger

from uavmec_ros.codec import encode
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.flight.stopwatch import Stopwatch
from uavmec_ros.model.errors import InputError, UavMecError
from uavmec_ros.model.settings import Settings, setting, text
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.topics import Topic

CLOCK_STOPPED_S, NO_CLOCK_S = 3.0, 15.0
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
        self._warnings: dict[str, dict[str, float]] = {}
        self._diagnostics = self.advertise(topics.DIAGNOSTICS)
        self.every(0.5, self._report_health)
        self.stopwatch = Stopwatch()
        self._ticked = (0.0, time.monotonic())  # the ROS time, and the wall time at which it last changed
        self.every(0.1, self._keep_time)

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

    def serve(self, name: str, action: Callable[[], str]) -> None:
        """Offer a Trigger service. `action` returns its reply, or raises UavMecError to refuse."""

        def respond(_: Any, response: Any) -> Any:
            try:
                response.message, response.success = action(), True
            except UavMecError as error:
                response.message = str(error)
            return response

        self.create_service(Trigger, name, respond)

    def warn(self, subject: str, problems: Iterable[str]) -> None:
        """Keep problems on /diagnostics while they recur, and log each when it first appears."""
        for problem in problems:
            recent, line = self._warnings.setdefault(subject, {}), f"{subject}: {problem}"
            if line not in recent:
                if len(recent) >= WARNINGS_A_SUBJECT:
                    continue
                self.get_logger().warning(line)
            recent[line] = time.monotonic()

    def _keep_time(self) -> None:
        now_s, wall_s, (before_s, changed_s) = self.now_s, time.monotonic(), self._ticked
        self.stopwatch.tick(now_s, wall_s)
        if now_s != before_s:
            self._ticked = now_s, wall_s
        elif now_s > 0 and wall_s - changed_s > CLOCK_STOPPED_S:
            self.warn(topics.CLOCK.name, ["has stopped, so everything is held"])
        elif wall_s - changed_s > NO_CLOCK_S and self.count_publishers(topics.CLOCK.name) == 0:
            self.warn(topics.CLOCK.name, ["use_sim_time is set, but nothing publishes the clock"])
        for fault in self.scenario.faults:
            mine = fault.kind == "node_killed" and fault.target == self.get_name()
            if mine and 0 < before_s < fault.at_s <= now_s:
                signal.raise_signal(signal.SIGKILL)

    def _report_health(self) -> None:
        since_s = time.monotonic() - WARNING_S
        for subject, recent in self._warnings.items():
            self._warnings[subject] = {line: time_s for line, time_s in recent.items() if time_s > since_s}
        state, values = self.status()
        if self.now_s > 0:
            lines = [line for recent in self._warnings.values() for line in recent]
            name = self.get_fully_qualified_name()
            self._diagnostics.publish(encode.diagnostics_message(self.now_s, name, state, lines, values))
