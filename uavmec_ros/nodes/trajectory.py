"""The trajectory node: a safe timed trajectory for each UAV, to its waypoint or through a mission."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.flight.memory import Memory
from uavmec_ros.flight.supervisor import LEAD_S, FlightSupervisor
from uavmec_ros.model.arrays import Mask
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.model.settings import Settings, flag, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import HOW_TO_LAND, SwarmNode
from uavmec_ros.nodes.common.fault_injection import inject_kill_faults
from uavmec_ros.nodes.common.fleet_input import track_fleet
from uavmec_ros.nodes.common.journal import Journal
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.state_copy import recall_copy
from uavmec_ros.nodes.parts.mission_control import MissionControl
from uavmec_ros.nodes.parts.onboard_control import OnboardControl
from uavmec_ros.nodes.parts.uplink import Uplink

ORDERS = {"hold": Mode.HOLDING, "resume": Mode.FLYING, "return_all": Mode.RETURNING}


@dataclass(frozen=True, kw_only=True)
class OnboardParameters(Settings):
    onboard: bool = setting(flag, False, doc="The bridges are on board: offer `arm` and `reclaim_all` here.")
    arm: bool = setting(flag, False, doc="With `onboard`: allow arming as soon as every vehicle is ready.")


class TrajectoryNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("trajectory")
        self._real = not self.get_parameter("use_sim_time").value
        self._tracker = track_fleet(self)
        self._supervisor = FlightSupervisor(self.scenario, self._tracker, self.isolate)
        self._uplink = Uplink(self, self._supervisor)
        self._states = self.advertise(topics.FLIGHT_STATE)
        self._copies = self.advertise(topics.FLIGHT_STATE_COPY)
        self._announced = False
        self._state: FlightState | None = None
        self._first_state_s: float | None = None
        self._onboard: OnboardControl | None = None
        onboard = Parameters(self, OnboardParameters(), read_only=["onboard", "arm"]).values
        if onboard.onboard:
            self._onboard = OnboardControl(self, self._supervisor, self._tracker, onboard.arm)
        self._missions: MissionControl | None = None
        if not self.scenario.objective.hovers:
            self._missions = MissionControl(self, self._supervisor, self._tracker)
        else:
            self.listen(topics.PLAN, self._on_plan)
        self._journal = Journal(self)
        self._noted: object = None  # what was in the journal's last entry, and in no FlightState
        self._wants_copy = not self.launch_id
        self._journal.read(self._recall, self._tracker.longest_flight_s if self._real else 0.0)
        recall_copy(self, self._on_copy)
        for name, mode in ORDERS.items():
            self.serve(name, partial(self._on_order, mode))
        inject_kill_faults(self)
        self.every(0.1, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        supervisor = self._supervisor
        counts: dict[str, object] = dict(Counter(self._state.states if self._state else ()))
        if self._onboard is not None and not supervisor.may_take_off:
            return self._onboard.state(), counts
        if self._missions is not None and supervisor.mode is Mode.FLYING:
            state, figures = self._missions.status()
            return state, counts | figures
        return str(supervisor.mode) if supervisor.in_control else "waiting for odometry", counts

    def begin_to_stop(self) -> None:
        if self._real and self._supervisor.in_control and self._supervisor.aloft.any():
            self._supervisor.halt()
            self._tick()
            self.get_logger().warning(
                f"stopping with UAVs in the air: {self._names(self._supervisor.aloft)}. They brake. "
                + HOW_TO_LAND
            )

    def may_stop(self) -> bool:
        """Once every UAV that can be told to brake has answered."""
        supervisor = self._supervisor
        told = (supervisor.handshakes[uav].settled for uav in np.flatnonzero(supervisor.in_contact))
        return not (self._real and supervisor.aloft.any()) or (all(told) and not supervisor.traffic.braking)

    def _tick(self) -> None:
        if self.now_s == 0:
            return
        supervisor = self._supervisor
        now_s = self.now_s
        lead_s = LEAD_S * max(self.stopwatch.pace, 1)
        self._tracker.tick(self.stopwatch.waited_s, now_s)
        self._uplink.discover()
        if self._onboard is not None:
            self._onboard.tick()
        trajectories = supervisor.steer(now_s, lead_s)
        if self._missions is not None:
            with self.isolate("mission"):  # whatever befalls it, UAVs in the air need their supervisor
                self._missions.tick(now_s, lead_s)
        state = supervisor.state()
        changed = not state.same_as(self._state)
        if trajectories or changed or self._journal.refresh_due or self._noted != supervisor.may_take_off:
            self._write_journal()
        self._uplink.send(trajectories)
        if changed:
            self._publish(state)
        self.report("flight", supervisor.problems())

    def _publish(self, state: FlightState) -> None:
        """The planner of the same launch waits for a first state, so it gets one before any UAV is heard."""
        if not self._supervisor.in_control and (self._announced or not self.launch_id):
            return
        message = encode.flight_state_message(self.now_s, self.scenario.fleet.ids, state)
        if self._supervisor.in_control:
            self._states.publish(message)
            self._state = state
            self._first_state_s = self._first_state_s or decode.seconds(message.header.stamp)
        if self.launch_id:
            self._copies.publish(message)
            self._announced = True

    def _write_journal(self) -> None:
        """Until this node is in control, the entry of the one before it stands."""
        supervisor = self._supervisor
        if supervisor.in_control and (self._real or self.launch_id):
            self._noted = supervisor.may_take_off
            self._journal.write(supervisor.memory().to_json() | {"may_take_off": supervisor.may_take_off})

    def _recall(self, entry: dict[str, Any], same_launch: bool) -> None:
        self._supervisor.recall(Memory.from_json(entry), same_launch=same_launch)
        self._supervisor.may_take_off |= same_launch and bool(entry["may_take_off"])

    def _on_copy(self, state: FlightState, stamp_s: float) -> None:
        """A node that was started by hand cannot tell its journal from an old one, so it asks the others."""
        if self._wants_copy and (self._first_state_s is None or stamp_s < self._first_state_s):
            self._supervisor.recall_state(state)
        self._wants_copy = False

    def _on_plan(self, message: Any) -> None:
        self._supervisor.head_for(decode.read_sites(message), message.plan_number)

    def _on_order(self, mode: Mode) -> str:
        """The order stands in any case, and reaches each UAV as soon as that is heard."""
        supervisor = self._supervisor
        supervisor.command(mode)
        self._write_journal()
        self.get_logger().info(f"the operator's order: {mode}")
        reachable = supervisor.reachable
        out_of_reach = supervisor.aloft & ~reachable
        if not supervisor.in_control or not (reachable.any() or out_of_reach.any()):
            return f"{mode}, but only once the UAVs are heard"
        if not out_of_reach.any():
            return str(mode)
        rest = f"out of reach, until heard again or reclaimed: {self._names(out_of_reach)}"
        reached = supervisor.aloft & reachable
        if reached.any():
            return f"{mode}: {self._names(reached)}; {rest}"
        if mode is Mode.RETURNING:
            raise UavMecError(f"{mode}, but every UAV in the air is {rest}")
        return f"{mode}, but every UAV in the air is {rest}"

    def _names(self, which: Mask) -> str:
        return ", ".join(np.array(self.scenario.fleet.ids)[which])


def make_node() -> SwarmNode:
    return TrajectoryNode()
