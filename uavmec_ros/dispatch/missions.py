"""The decisions for a `deadline_mission`: when to plan one, and when it takes off."""

import dataclasses
import math

from uavmec_ros.dispatch.dispatcher import ReplanSettings
from uavmec_ros.dispatch.replanning import Replanning
from uavmec_ros.flight.margins import TASK_MARGIN, with_margins
from uavmec_ros.flight.mission_launch import launch_mission
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import Plan
from uavmec_ros.model.scenario import Scenario

REPLAN = ReplanSettings()


class MissionDispatcher:
    """Flies one mission at a time. After landing it flies another if demand has changed.

    Attributes:
        waiting: A plan that has yet to take off. The caller puts the result of each `job` here.
        start_s: When the first slot of the latest mission begins.
    """

    def __init__(self, scenario: Scenario, supervisor: FlightSupervisor, tracker: Tracker) -> None:
        self._scenario = scenario
        self._with_margins = with_margins(scenario)
        self._supervisor = supervisor
        self._tracker = tracker
        self.replanning = Replanning()
        self.waiting: Plan | None = None
        self.start_s = -math.inf
        supervisor.head_for({}, 0)  # between missions, and after a restart, the UAVs belong on their pads

    @property
    def away(self) -> bool:
        """Whether a mission is under way, or a UAV has yet to land."""
        return bool(self._supervisor.touring) or bool((self._tracker.airborne & ~self._tracker.lost).any())

    def job(self, now_s: float, devices: Devices, task_margin: float = TASK_MARGIN) -> Scenario | None:
        """The scenario to solve, if a new mission is due."""
        if self.away:
            return None
        if not self.replanning.due(now_s, devices, REPLAN.replan_interval_s, REPLAN.replan_distance_m):
            return None
        self.waiting = None
        return self._with_margins.with_devices(with_larger_tasks(devices, task_margin))

    def take_off(self, time_s: float) -> Plan | None:
        """Launch the waiting plan at `time_s`, and return it; None if there is none.

        Raises NotReadyError if it cannot take off now. It then goes on waiting.
        """
        plan = self.waiting
        if plan is not None:
            self.start_s = launch_mission(
                self._scenario, plan.mission, self._supervisor, self._tracker, time_s
            )
            self._supervisor.plan_number += 1
            self.waiting = None
        return plan

    def discard(self) -> None:
        """Drop the waiting plan, and plan again although demand is the same."""
        self.waiting = None
        self.replanning.force()


def with_larger_tasks(devices: Devices, margin: float = TASK_MARGIN) -> Devices:
    """What a mission is planned for: tasks that are larger by the share `margin`."""
    return dataclasses.replace(devices, task_bits=devices.task_bits * (1 + margin))
