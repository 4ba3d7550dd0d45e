"""Watch the loop from outside, as `uavmec sim` does for its progress and summary."""

import copy
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from uavmec_ros.codec import decode
from uavmec_ros.model.errors import InputError
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.fleet_input import track_fleet
from uavmec_ros.nodes.common.running import spin
from uavmec_ros.nodes.launch.description import Launch
from uavmec_ros.sim.logbook import Logbook

LAST_WORD_S = 2.0
BREACHES = {f"breach/{kind}": kind for kind in ("separation", "airspace", "reserve")}


class Observer(SwarmNode):
    def __init__(self, launch: Launch) -> None:
        parameters = [Parameter("scenario", value=launch.scenario), Parameter("use_sim_time", value=True)]
        super().__init__(
            "observer", namespace=launch.namespace, parameter_overrides=parameters, use_global_arguments=False
        )
        self.logbook = Logbook(self.scenario, track_fleet(self))
        self.listen(topics.PLAN, self._on_plan)
        self.listen(topics.MISSION, self._on_mission)
        self.listen(topics.FLIGHT_STATE, self._on_flight_state)
        self.listen(topics.DIAGNOSTICS, self._on_diagnostics)
        self.listen(topics.POSITIONS, self._on_positions)
        self.listen(topics.METRICS, lambda message: self.logbook.note_service(decode.read_metrics(message)))
        self.every(0.1, lambda: self.logbook.note_time(self.now_s))
        self._reports = 0  # of the simulator
        self._started_s: float | None = time.monotonic()

    def check_alone(self) -> None:
        """Raise InputError if another simulation shares the domain, whose run would pass for ours."""
        # Ours keeps to real time until it has a plan, so a clock that is ahead at first is not ours.
        ahead = self._started_s is not None and self.now_s > time.monotonic() - self._started_s + 1
        if self.now_s > 0:
            self._started_s = None
        # Later on, a second publisher is our simulator from before a restart, which DDS is slow to forget.
        if ahead or (self.logbook.plan is None and self.count_publishers(topics.CLOCK.name) > 1):
            raise InputError(
                "something else publishes /clock in this domain; choose another", ("ROS_DOMAIN_ID",)
            )

    def hear_last_word(self) -> None:
        """Wait for the simulator's next report, which has any breach of the last moments."""
        heard = self._reports
        until_s = time.monotonic() + LAST_WORD_S
        spin(self, lambda: not self.logbook.time_s or self._reports > heard or time.monotonic() > until_s)

    def _on_plan(self, message: Any) -> None:
        plan = decode.read_plan(message, self.scenario)
        self.logbook.note_plan(decode.seconds(message.header.stamp), message.plan_number, plan)

    def _on_mission(self, message: Any) -> None:
        plan, start_s = decode.read_mission(message, self.scenario.mission_slots)
        self.logbook.note_plan(decode.seconds(message.header.stamp), message.plan_number, plan)
        self.logbook.mission_start_s = start_s

    def _on_flight_state(self, message: Any) -> None:
        self.logbook.flight_state = decode.read_flight_state(message, self.scenario.fleet)

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            self._reports += status.name.endswith("/sim")
            figures = {pair.key: pair.value for pair in status.values}
            for key in figures.keys() & BREACHES.keys():
                self.logbook.breaches[BREACHES[key]] = figures[key]
            if "round" in figures:
                self.logbook.solving = f"round {figures['round']}, best {float(figures['best_score']):.5g}"

    def _on_positions(self, message: Any) -> None:
        self.logbook.note_devices(*decode.read_positions(message, self.scenario.origin))


def observe(launch: Launch, done: Callable[[Logbook], bool]) -> Logbook:
    """Watch until `done`, or until SIGINT or SIGTERM."""
    with ExitStack() as cleanup:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        observer = Observer(launch)
        cleanup.callback(observer.destroy_node)

        def checked_done() -> bool:
            observer.check_alone()
            return done(observer.logbook)

        spin(observer, checked_done)
        logbook = copy.copy(observer.logbook)  # as it stands now, but for the breaches that it shares
        observer.hear_last_word()
        return logbook
