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
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.fault_injection import inject_kill_faults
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
        self._supervisor = FlightSupervisor(self.scenario, self._tracker, self.isolate)
        self._missions: MissionControl | None = None
        self._trajectories = [self.advertise(topics.TRAJECTORY.of(uav)) for uav in self.scenario.fleet.ids]
        self._states = self.advertise(topics.FLIGHT_STATE)
        self._state: FlightState | None = None
        self._unsent: dict[int, Trajectory] = {}
        self._unacknowledged: dict[int, tuple[Any, int]] = {}  # each message, and the repeats left
        self._started_s = time.monotonic()
        if not self.scenario.objective.hovers:
            self._missions = MissionControl(self, self._supervisor, self._tracker)
        else:
            self.listen(topics.PLAN, self._on_plan)
        recall_copy(self, self._recall)
        for name, mode in ORDERS.items():
            self.serve(name, partial(self._on_order, mode))
        inject_kill_faults(self)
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
        now_s = self.now_s
        lead_s = DELIVERY_S * max(self.stopwatch.pace, 1)
        self._repeat()
        if self._missions is not None:
            with self.isolate("mission"):  # whatever befalls it, UAVs in the air need their supervisor
                self._missions.tick(now_s, lead_s)
        self._unsent |= self._supervisor.steer(now_s, lead_s)
        self._send()
        if self._supervisor.in_control:
            state = self._supervisor.state()
            if not state.same_as(self._state):
                self._states.publish(encode.flight_state_message(now_s, self.scenario.fleet.ids, state))
                self._state = state
        self.warn("flight", self._supervisor.problems())

    def _send(self) -> None:
        """Publish the new trajectories. One that fails is tried again, since the others rely on it."""
        ids = self.scenario.fleet.ids
        for uav, trajectory in list(self._unsent.items()):
            with self.isolate(ids[uav]):
                message = encode.trajectory_message(ids[uav], trajectory)
                self._trajectories[uav].publish(message)
                self._unacknowledged[uav] = message, REPEATS
                del self._unsent[uav]

    def _repeat(self) -> None:
        """Publish again each trajectory that a subscriber has not acknowledged."""
        ids = self.scenario.fleet.ids
        waiting = self._unacknowledged
        self._unacknowledged = {}
        for uav, (message, repeats) in waiting.items():
            with self.isolate(ids[uav]):
                if repeats and not self._trajectories[uav].wait_for_all_acked(Duration()):
                    self._unacknowledged[uav] = message, repeats - 1
                    self._trajectories[uav].publish(message)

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
