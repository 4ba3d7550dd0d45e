"""The trajectory node: a safe timed trajectory for each UAV, to its waypoint or through a mission."""

import math
import time
from collections import Counter
from functools import partial
from typing import Any

from rclpy.duration import Duration

from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.fleet_input import track_fleet
from uavmec_ros.nodes.common.state_copy import recall_copy
from uavmec_ros.nodes.parts.mission_control import MissionControl

DELIVERY_S = 0.6
"""Wall time allowed to find a trajectory and deliver it, before it departs from the old one."""
REPEATS = 5
"""DDS resends a lost message only after seconds, so one that is not acknowledged is sent again each tick."""
LISTEN_S, RECALL_S = 2.0, 10.0
"""How long to wait, at the start, for the state that an earlier run of this node left with the others.

The longer time applies if UAVs are aloft, since the operator may have told them to hold.
"""
ORDERS = {"hold": Mode.HOLDING, "resume": Mode.FLYING, "return_all": Mode.RETURNING}


class TrajectoryNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("trajectory")
        self._tracker = track_fleet(self)
        self._supervisor, self._missions = FlightSupervisor(self.scenario, self._tracker), None
        self._trajectories = [self.advertise(topics.TRAJECTORY.of(uav)) for uav in self.scenario.fleet.ids]
        self._states = self.advertise(topics.FLIGHT_STATE)
        self._state: FlightState | None = None
        self._unacknowledged: dict[int, tuple[Any, int]] = {}  # each message, and the repeats left
        self._started_s = time.monotonic()
        if not self.scenario.objective.hovers:
            self._missions = MissionControl(self, self._supervisor, self._tracker)
        else:
            self.listen(topics.PLAN, self._on_plan)
        recall_copy(self, self._recall)
        for name, mode in ORDERS.items():
            self.serve(name, partial(self._on_order, mode))
        self.every(0.1, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        counts: dict[str, object] = dict(Counter(self._state.states if self._state else ()))
        if self._missions is not None and self._supervisor.mode is Mode.FLYING:
            state, figures = self._missions.status()
            return state, counts | figures
        return str(self._supervisor.mode) if self._supervisor.in_control else "waiting for odometry", counts

    def _tick(self) -> None:
        recalling = self._state is None and self._tracker.airborne.any()
        if self.now_s == 0 or time.monotonic() - self._started_s < (RECALL_S if recalling else LISTEN_S):
            return
        now_s, lead_s, ids = self.now_s, DELIVERY_S * max(self.stopwatch.pace, 1), self.scenario.fleet.ids
        self._repeat()
        if self._missions is not None:
            self._missions.tick(now_s, lead_s)
        for uav, trajectory in self._supervisor.steer(now_s, lead_s).items():
            message = encode.trajectory_message(ids[uav], trajectory)
            self._trajectories[uav].publish(message)
            self._unacknowledged[uav] = message, REPEATS
        if self._supervisor.in_control and not (state := self._supervisor.state()).same_as(self._state):
            self._state = state
            self._states.publish(encode.flight_state_message(now_s, ids, state))
        self.warn("flight", self._supervisor.problems())

    def _repeat(self) -> None:
        waiting, self._unacknowledged = self._unacknowledged, {}
        for uav, (message, repeats) in waiting.items():
            if repeats and not self._trajectories[uav].wait_for_all_acked(Duration()):
                self._trajectories[uav].publish(message)
                self._unacknowledged[uav] = message, repeats - 1

    def _on_plan(self, message: Any) -> None:
        self._supervisor.head_for(decode.read_sites(message), message.plan_number)

    def _recall(self, state: FlightState, stamp_s: float) -> None:
        if self._state is None:
            self._tracker.recall(state, stamp_s)
            self._supervisor.recall(state)
            self._started_s = -math.inf

    def _on_order(self, mode: Mode) -> str:
        self._supervisor.command(mode)
        self.get_logger().info(f"the operator's order: {mode}")
        out_of_touch = self._tracker.stale or not self._supervisor.in_control
        return f"{mode}, but only once the UAVs are heard" if out_of_touch else str(mode)


def make_node() -> SwarmNode:
    return TrajectoryNode()
