"""The planner node: devices in; the plan, the associations and each UAV's waypoint out."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from uavmec_ros.flight.matching import match_uavs
from uavmec_ros.loop.replanning import Replanning
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Objective
from uavmec_ros.model.settings import Settings, non_negative, setting
from uavmec_ros.nodes import convert, topics
from uavmec_ros.nodes.base import SwarmNode
from uavmec_ros.nodes.demand_input import DemandInput
from uavmec_ros.nodes.parameters import Parameters
from uavmec_ros.nodes.solver import Solver


@dataclass(frozen=True, kw_only=True)
class ReplanParameters(Settings):
    replan_interval_s: float = setting(non_negative, 10.0, doc="The least time from one plan to the next.")
    replan_distance_m: float = setting(
        non_negative, 10.0, doc="A device that moves this far causes a replan."
    )


class PlannerNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("planner")
        if self.scenario.objective is Objective.DEADLINE_MISSION:
            raise InputError("the trajectory node plans a deadline_mission; it needs no planner node")
        self._settings = Parameters(self, ReplanParameters())
        self._replanning = Replanning()
        self._solver = Solver(self, changed=self._replanning.force)
        self._demand = DemandInput(self)
        self._tracker = self.track_fleet()
        self._plans = self.advertise(topics.PLAN)
        self._associations = self.advertise(topics.ASSOCIATIONS)
        self._waypoints = [self.advertise(topics.WAYPOINT.of(uav)) for uav in self.scenario.fleet.ids]
        self._solving = self.scenario  # with the devices that the solver was given
        self._plan: Plan | None = None
        self._sites: dict[int, Floats] = {}
        self._goals = np.full_like(self._tracker.pads, np.nan)
        self._plan_number = self._device_count = 0
        self.every(0.1, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        idle = self._plan.summary if self._plan else "waiting for devices"
        figures = {"devices": self._device_count, "plan_number": self._plan_number, **self._solver.figures()}
        return "solving" if self._solver.worker.busy else idle, figures

    def _tick(self) -> None:
        if self.now_s == 0:
            return
        if plan := self._solver.poll():
            self._publish(plan)
        if self._plan is not None:
            self._publish_waypoints()
        devices, limits = self._demand.devices(), self._settings.values
        self._device_count = len(devices)
        if self._solver.worker.busy:
            return
        if self._solver.failed:
            self._replanning.retry()
        if self._replanning.due(self.now_s, devices, limits.replan_interval_s, limits.replan_distance_m):
            self._solving = self.scenario.with_devices(devices)
            self._solver.start(self._solving, self._plan)

    def _publish(self, plan: Plan) -> None:
        assert isinstance(plan.solution, Deployment)
        deployment = match_uavs(self._solving, plan.solution, self._tracker.position)
        self._plan = dataclasses.replace(plan, solution=deployment)
        self._plan_number += 1
        now_s, uavs = self.now_s, self.scenario.fleet.indices(deployment.uav_ids).tolist()
        self._plans.publish(convert.plan_message(now_s, self._plan_number, plan, deployment))
        self._associations.publish(convert.associations_message(now_s, self._plan_number, deployment))
        self._sites = dict(zip(uavs, deployment.positions, strict=True))
        self.get_logger().info(
            f"plan {self._plan_number} by {plan.planner} in {plan.solve_time_s:.2f} s: {plan.summary}"
        )

    def _publish_waypoints(self) -> None:
        """Those that changed: with a new plan, or because a pad turned out to be elsewhere."""
        goals = self._tracker.goals(self._sites)
        for uav in np.flatnonzero((goals != self._goals).any(axis=1)):
            self._waypoints[uav].publish(convert.waypoint_message(self.now_s, goals[uav]))
        self._goals = goals


def make_node() -> SwarmNode:
    return PlannerNode()
