"""The trajectory node's work for a `deadline_mission`: devices in; the mission and its flights out."""

import dataclasses
import math
from dataclasses import dataclass

from uavmec_ros.codec import encode
from uavmec_ros.dispatch.dispatcher import ReplanSettings
from uavmec_ros.dispatch.replanning import Replanning
from uavmec_ros.flight.margins import TASK_MARGIN, with_margins
from uavmec_ros.flight.mission_launch import NotReadyError, launch_mission
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.plan import Mission, Plan
from uavmec_ros.model.settings import Settings, fraction, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.demand_input import DemandInput
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.solver import Solver
from uavmec_ros.planners.solving import solve

REPLAN = ReplanSettings()


@dataclass(frozen=True, kw_only=True)
class MissionParameters(Settings):
    task_margin: float = setting(
        fraction,
        TASK_MARGIN,
        doc="Plan for tasks larger by this share, since no vehicle flies its path exactly.",
    )


class MissionControl:
    """Flies one mission at a time. After landing it flies another if demand or a parameter has changed."""

    def __init__(self, node: SwarmNode, supervisor: FlightSupervisor, tracker: Tracker) -> None:
        self._node, self._supervisor, self._tracker = node, supervisor, tracker
        self._scenario, self._replanning = with_margins(node.scenario), Replanning()
        self._settings, self._demand = Parameters(node, MissionParameters()), DemandInput(node)
        self._solver = Solver(node, changed=self._discard)
        self._missions = node.advertise(topics.MISSION)
        self._ready: Plan | None = None
        self._start_s = -math.inf
        node.serve("replan", self._on_replan)
        supervisor.head_for({}, 0)  # between missions, and after a restart, the UAVs belong on their pads

    def tick(self, now_s: float, lead_s: float) -> None:
        self._ready = self._solver.poll() or self._ready
        devices = self._demand.devices()
        if self._ready is not None:
            self._take_off(self._ready, now_s, lead_s)
        if not (self._solver.worker.busy or self._away):
            if self._solver.failed:
                self._replanning.retry()
            if self._replanning.due(now_s, devices, REPLAN.replan_interval_s, REPLAN.replan_distance_m):
                self._ready = None  # it was still waiting to take off
                task_bits = devices.task_bits * (1 + self._settings.values.task_margin)
                larger = dataclasses.replace(devices, task_bits=task_bits)
                self._solver.start(solve, scenario=self._scenario.with_devices(larger))

    def status(self) -> tuple[str, dict[str, object]]:
        figures = {**self._solver.figures(), "plan_number": self._supervisor.plan_number}
        if not self._away:
            waiting = "waiting for new demand" if self._ready is None else "waiting to take off"
            return "solving" if self._solver.worker.busy else waiting, figures
        clock_s = self._node.now_s - self._start_s
        on_mission = self._supervisor.touring and clock_s <= self._scenario.mission_slots.duration_s
        state = "climbing" if clock_s < 0 else "on the mission" if on_mission else "landing"
        return state, {**figures, "mission_clock_s": f"{clock_s:.1f}"}

    @property
    def _away(self) -> bool:
        return bool(self._supervisor.touring) or bool((self._tracker.airborne & ~self._tracker.lost).any())

    def _take_off(self, plan: Plan, now_s: float, lead_s: float) -> None:
        node, supervisor = self._node, self._supervisor
        assert isinstance(plan.solution, Mission)
        try:
            self._start_s = launch_mission(
                node.scenario, plan.solution, supervisor, self._tracker, now_s + lead_s
            )
        except NotReadyError as cause:
            node.warn("mission", [f"not taking off: {cause}"])
            return
        self._ready, slot_s = None, node.scenario.mission_slots.slot_s
        supervisor.plan_number += 1
        self._missions.publish(
            encode.mission_message(now_s, supervisor.plan_number, plan, self._start_s, slot_s)
        )
        node.get_logger().info(f"{plan.summary}; the mission's clock starts in {self._start_s - now_s:.0f} s")

    def _discard(self) -> None:
        self._ready = None
        self._replanning.force()

    def _on_replan(self) -> str:
        self._solver.restart()
        return "planning again" + (" once the UAVs have landed" if self._away else "")
