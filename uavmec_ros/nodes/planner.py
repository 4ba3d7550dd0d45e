"""The planner node: devices in; the plan, the associations and each UAV's waypoint out."""

import math

import numpy as np

from uavmec_ros.codec import encode
from uavmec_ros.dispatch.dispatcher import Dispatcher, ReplanSettings
from uavmec_ros.dispatch.next_plan import replan
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.plan import Plan
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.demand_input import DemandInput
from uavmec_ros.nodes.common.fault_injection import inject_kill_faults
from uavmec_ros.nodes.common.fleet_input import track_fleet
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.solver import Solver
from uavmec_ros.nodes.common.state_copy import keep_copy, recall_copy

ASSOCIATION_PERIOD_S = 1.0


class PlannerNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("planner")
        if not self.scenario.objective.hovers:
            raise InputError("the trajectory node plans a deadline_mission; it needs no planner node")
        self._settings = Parameters(self, ReplanSettings())
        self._demand = DemandInput(self)
        self._tracker = track_fleet(self)
        self._dispatcher = Dispatcher(self.scenario, self._tracker)
        self._solver = Solver(self, changed=self._dispatcher.replanning.force)
        self._plans = self.advertise(topics.PLAN)
        self._associations = self.advertise(topics.ASSOCIATIONS)
        self._waypoints = [self.advertise(topics.WAYPOINT.of(uav)) for uav in self.scenario.fleet.ids]
        keep_copy(self)
        recall_copy(self, self._on_flight_state)
        self.serve("replan", self._on_replan)
        self._goals = np.full_like(self._tracker.pads, np.nan)
        self._device_count = 0
        self._associated_s = -math.inf
        self._knows_flight = False
        inject_kill_faults(self)
        self.every(0.1, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        dispatcher = self._dispatcher
        idle = dispatcher.plan.summary if dispatcher.plan else "waiting for devices"
        figures = {
            "devices": self._device_count,
            "plan_number": dispatcher.plan_number,
            **self._solver.figures(),
        }
        return "solving" if self._solver.worker.busy else idle, figures

    def _tick(self) -> None:
        if self.now_s == 0:
            return
        dispatcher, devices = self._dispatcher, self._demand.devices()
        self._device_count = len(devices)
        if solved := self._solver.poll():
            dispatcher.accept(solved)
        if dispatcher.update_plan(self.now_s) and dispatcher.plan is not None:
            self._publish_plan(dispatcher.plan)
        if dispatcher.plan is not None:
            self._publish_waypoints()
        if self.stopwatch.waited_s - self._associated_s >= ASSOCIATION_PERIOD_S:
            self._associated_s = self.stopwatch.waited_s
            if dispatcher.update_associations(devices) and (current := dispatcher.handover.current):
                self._associations.publish(
                    encode.associations_message(self.now_s, dispatcher.plan_number, current)
                )
        self.report("fleet", dispatcher.problems())
        if self._awaits_flight_state():
            return
        if self._solver.failed:
            dispatcher.replanning.retry()
        if not self._solver.worker.busy and (
            job := dispatcher.job(self.now_s, devices, self._settings.values)
        ):
            self._solver.start(replan, **job)

    def _awaits_flight_state(self) -> bool:
        """Whether a trajectory node has yet to say what is being flown. One of this launch always does."""
        if self._knows_flight:
            return False
        topic = self.resolve_topic_name(topics.FLIGHT_STATE.name)
        return bool(self.launch_id or (self._tracker.airborne.any() and self.count_publishers(topic)))

    def _publish_plan(self, plan: Plan) -> None:
        number = self._dispatcher.plan_number
        self._associated_s = -math.inf
        self._plans.publish(encode.plan_message(self.now_s, number, plan))
        self.get_logger().info(f"plan {number} by {plan.planner}: {plan.summary}")

    def _publish_waypoints(self) -> None:
        """Those that changed: with a new plan, or because a pad turned out to be elsewhere."""
        goals = self._tracker.goals(self._dispatcher.waypoints())
        for uav in np.flatnonzero((goals != self._goals).any(axis=1)):
            with self.isolate(self.scenario.fleet.ids[uav]):
                self._waypoints[uav].publish(encode.waypoint_message(self.now_s, goals[uav]))
                self._goals[uav] = goals[uav]

    def _on_flight_state(self, state: FlightState, stamp_s: float) -> None:
        """Follow the pads; and after a restart, carry on from the swarm as it is."""
        self._knows_flight = True
        self._tracker.recall(state, stamp_s)
        if state.plan_number > self._dispatcher.plan_number:
            lost = np.array(state.states) == "lost"  # all are, to a trajectory node that has just started
            aloft = np.flatnonzero(self._tracker.ground.aloft(state.goals) & (~lost | lost.all())).tolist()
            self._dispatcher.adopt({uav: state.goals[uav] for uav in aloft}, state.plan_number)

    def _on_replan(self) -> str:
        self._solver.restart()
        return "planning again"


def make_node() -> SwarmNode:
    return PlannerNode()
