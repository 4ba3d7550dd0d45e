"""The trajectory node's work for a `deadline_mission`: devices in; the mission and its flights out."""

from dataclasses import dataclass

from uavmec_ros.codec import encode
from uavmec_ros.dispatch.missions import MissionDispatcher
from uavmec_ros.flight.margins import TASK_MARGIN
from uavmec_ros.flight.mission_launch import NotReadyError
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.settings import Settings, fraction, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.demand_input import DemandInput
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.solver import Solver
from uavmec_ros.planners.solving import solve


@dataclass(frozen=True, kw_only=True)
class MissionParameters(Settings):
    task_margin: float = setting(
        fraction,
        TASK_MARGIN,
        doc="Plan for tasks larger by this share, since no vehicle flies its path exactly.",
    )


class MissionControl:
    """Runs a MissionDispatcher on the node's topics and parameters. A changed parameter causes a replan."""

    def __init__(self, node: SwarmNode, supervisor: FlightSupervisor, tracker: Tracker) -> None:
        self._node = node
        self._supervisor = supervisor
        self._dispatcher = MissionDispatcher(node.scenario, supervisor, tracker)
        self._settings = Parameters(node, MissionParameters())
        self._demand = DemandInput(node)
        self._solver = Solver(node, changed=self._dispatcher.discard)
        self._missions = node.advertise(topics.MISSION)
        node.serve("replan", self._on_replan)

    def tick(self, now_s: float, lead_s: float) -> None:
        dispatcher = self._dispatcher
        dispatcher.waiting = self._solver.poll() or dispatcher.waiting
        devices = self._demand.devices()
        self._take_off(now_s, lead_s)
        if self._solver.worker.busy:
            return
        if self._solver.failed:
            dispatcher.replanning.retry()
        if scenario := dispatcher.job(now_s, devices, self._settings.values.task_margin):
            self._solver.start(solve, scenario=scenario)

    def status(self) -> tuple[str, dict[str, object]]:
        dispatcher = self._dispatcher
        figures = {**self._solver.figures(), "plan_number": self._supervisor.plan_number}
        if not dispatcher.away:
            waiting = "waiting for new demand" if dispatcher.waiting is None else "waiting to take off"
            return "solving" if self._solver.worker.busy else waiting, figures
        clock_s = self._node.now_s - dispatcher.start_s
        on_mission = self._supervisor.touring and clock_s <= self._node.scenario.mission_slots.duration_s
        state = "climbing" if clock_s < 0 else "on the mission" if on_mission else "landing"
        return state, {**figures, "mission_clock_s": f"{clock_s:.1f}"}

    def _take_off(self, now_s: float, lead_s: float) -> None:
        node = self._node
        try:
            plan = self._dispatcher.take_off(now_s + lead_s)
        except NotReadyError as cause:
            node.warn("mission", [f"not taking off: {cause}"])
            return
        if plan is None:
            return
        start_s = self._dispatcher.start_s
        slot_s = node.scenario.mission_slots.slot_s
        self._missions.publish(
            encode.mission_message(now_s, self._supervisor.plan_number, plan, start_s, slot_s)
        )
        node.get_logger().info(f"{plan.summary}; the mission's clock starts in {start_s - now_s:.0f} s")

    def _on_replan(self) -> str:
        self._solver.restart()
        return "planning again" + (" once the UAVs have landed" if self._dispatcher.away else "")
