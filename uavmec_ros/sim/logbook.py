"""What an onlooker has seen of a run."""

import dataclasses
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.plan import Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.activities import activities, working_states
from uavmec_ros.sim.crowd import crowd_for
from uavmec_ros.sim.meter import Service

TRAIL_STEP_M = 5.0
TRAIL_POINTS = 3000
MOST_MOMENTS = 1200
"""Of the timeline. When there are more, every other one is dropped."""


class Logbook:
    def __init__(self, scenario: Scenario, tracker: Tracker) -> None:
        scenario = scenario.with_devices(crowd_for(scenario, np.random.default_rng(0)).devices)
        self.scenario = scenario
        self._tracker = tracker
        self.closest_m = self.lowest_charge = math.inf
        self.time_s = 0.0
        self.first_plan_s: float | None = None
        self.plan: Plan | None = None
        self.plan_number = 0
        self.solving = ""  # the latest word of the planner's progress
        self.breaches: dict[str, str] = {}  # in the simulator's words, by kind
        self.mission_start_s: float | None = None
        self.services: list[Service] = []
        self.flight_state: FlightState | None = None
        self._moments: list[tuple[Sequence[str], Floats]] = []  # the states and charges, evenly in time
        self._moment_s = 1.0
        self._rows = {device: row for row, device in enumerate(scenario.devices.ids)}
        self._xy = scenario.devices.xy.copy()
        self._trails: deque[Floats] = deque(maxlen=TRAIL_POINTS)

    def note_time(self, time_s: float) -> None:
        self.time_s = time_s
        positions = self._tracker.position
        together = self._tracker.heard & (self._tracker.stamp_s == self._tracker.stamp_s.max())
        self.closest_m = pdist(positions[together]).min(initial=self.closest_m)
        self.lowest_charge = np.fmin.reduce(self._tracker.charge, initial=self.lowest_charge)
        if not self._trails or np.abs(self._trails[-1] - positions).max() > TRAIL_STEP_M:
            self._trails.append(positions.copy())
        self._note_moments()

    def note_plan(self, time_s: float, number: int, plan: Plan) -> None:
        self.plan = plan
        self.plan_number = number
        if self.first_plan_s is None:
            self.first_plan_s = time_s

    def note_service(self, service: Service) -> None:
        self.services.append(service)

    def note_devices(self, ids: Sequence[str], xy: Floats) -> None:
        rows = np.array([self._rows.get(device, -1) for device in ids], np.intp)
        self._xy[rows[rows >= 0]] = xy[rows >= 0]

    @property
    def service(self) -> Service | None:
        """That of the last window."""
        return self.services[-1] if self.services else None

    @property
    def flown_s(self) -> float:
        """The time since the first plan."""
        return 0.0 if self.first_plan_s is None else max(self.time_s - self.first_plan_s, 0.0)

    @property
    def mission_over(self) -> bool:
        """Whether a mission has been flown and counted, and its UAVs have landed."""
        if self.mission_start_s is None or self.service is None:
            return False
        counted = self.service.window_s * SLACK >= self.scenario.mission_slots.duration_s
        return counted and not self._tracker.airborne.any()

    @property
    def on_station(self) -> int:
        """How many of the deployed UAVs are at their waypoints."""
        if self.plan is None or not self.plan.objective.hovers:
            return 0
        deployment = self.plan.deployment
        uavs = self.scenario.fleet.indices(deployment.uav_ids)
        return int(self._tracker.arrived(uavs, deployment.positions).sum())

    def activities(self) -> Ints:
        """Each UAV's Activity at even steps since the first plan, shape (UAVs, moments)."""
        if not self._moments:
            return np.empty((self.scenario.fleet.size, 0), np.intp)
        states, charges = zip(*self._moments, strict=True)
        return np.array(list(map(activities, zip(*states, strict=True), np.transpose(charges))))

    def trails(self) -> dict[str, Floats]:
        """The recent path of each UAV."""
        points = np.array([*self._trails, self._tracker.position])
        return dict(zip(self.scenario.fleet.ids, points.swapaxes(0, 1), strict=True))

    def scenario_for(self, plan: Plan) -> Scenario:
        """The scenario with the devices of `plan`, where they were last seen."""
        if unknown := [device for device in plan.solution.device_ids if device not in self._rows]:
            raise InputError(f"the plan has devices that the scenario lacks: {few(unknown)}")
        rows = np.array([self._rows[device] for device in plan.solution.device_ids], np.intp)
        return self.scenario.with_devices(
            dataclasses.replace(self.scenario.devices, xy=self._xy).subset(rows)
        )

    def _note_moments(self) -> None:
        while self.flight_state and len(self._moments) * self._moment_s < self.flown_s:
            states = working_states(self.scenario, self.flight_state, self._tracker.position)
            self._moments.append((states, self._tracker.charge.copy()))
            if len(self._moments) > MOST_MOMENTS:
                self._moments = self._moments[::2]
                self._moment_s *= 2
