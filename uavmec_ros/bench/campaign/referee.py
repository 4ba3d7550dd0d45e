"""The checks of a run, from the vehicles' true state at every step. docs/safety.md states the assumptions."""

import math
from collections import Counter
from itertools import combinations

import numpy as np

from uavmec_ros.bench.campaign.aircraft import Aircraft
from uavmec_ros.bench.campaign.autopilot import HOLD
from uavmec_ros.bench.campaign.record import Record
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.tracking import arrival_limit_m
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.ground import GROUND_M

REPORT_LAG_S = 8.0
"""A reported state must have been true within this time: the time-outs of two links, and their delay."""
LOST_LAG_S = 20.0
"""A UAV may be reported lost for this long after its last fault, while a lossy link is regained."""
CLEAR_OUT_S = 30.0
"""A UAV needs to be in contact for this long to get out from beneath one that comes down."""
DELAYED_S = 3.0
"""A landing keeps the reserve even if the bridge cannot steer for this long of it."""
RIDE_OUT_S = 4.0
"""A bridge that hears nothing may send a vehicle setpoints for this long after a pilot has taken it."""
LANDED_WITHIN_S = 180.0
"""Every UAV in contact must be down this long after `return_all`, or after any later fault."""
AT_REST_MPS = 1.0


class Referee:
    """Attributes:
    violations: The first of each kind, with its time.
    excused: How often each assumption did not hold, so that a check could not be made.
    """

    def __init__(self, scenario: Scenario, aircraft: list[Aircraft], records: list[Record]) -> None:
        self._scenario = scenario
        self._fleet = scenario.fleet
        self._ids = scenario.fleet.ids
        self._aircraft = aircraft
        self._records = records
        self.violations: dict[str, str] = {}
        self.excused: Counter[str] = Counter()
        self.closest_m = math.inf
        self.lowest_charge = 1.0
        self._true_s: dict[tuple[int, str], float] = {}  # when each state was last true of each UAV
        self._too_close: set[tuple[int, int]] = set()  # the pairs that are, with an excuse
        self._below_reserve: set[int] = set()
        self._on_a_roof: set[int] = set()
        self._now_s = 0.0

    def check(self, now_s: float, state: FlightState | None, calm_s: float) -> None:
        """`calm_s` is the time of `return_all` or, if that is later, of the end of the last fault."""
        self._now_s = now_s
        positions = [aircraft.position.tolist() for aircraft in self._aircraft]
        for uav, position in enumerate(positions):
            self._check_reserve(uav)
            self._check_control(uav)
            if state is not None:
                self._check_state(uav, position, state)
            waited_s = now_s - max(calm_s, self._records[uav].troubled_s)
            if self._aircraft[uav].px4.height_m >= GROUND_M and waited_s > LANDED_WITHIN_S:
                self.violate("landing", f"{self._ids[uav]} is still in the air")
            if self._records[uav].arms and waited_s > REPORT_LAG_S:
                self.violate("landing", f"{self._ids[uav]} arms after `return_all`")
        for a, b in combinations(range(len(positions)), 2):
            self._check_separation(a, b, math.dist(positions[a], positions[b]))
        for uav in np.flatnonzero(~self._scenario.airspace.contains(positions)).tolist():
            self._note_outside(uav, positions[uav])

    def violate(self, kind: str, what: str) -> None:
        self.violations.setdefault(kind, f"at {self._now_s:.1f} s, {what}")

    def _note_outside(self, uav: int, position: list[float]) -> None:
        """PX4 lands where it is, whatever lies beneath."""
        if not (
            self._aircraft[uav].px4.battery_critical
            and self._scenario.airspace.at_any_height.contains(position)
        ):
            self.violate("airspace", f"{self._ids[uav]} is outside, at {np.round(position, 1)}")
        elif uav not in self._on_a_roof:
            self._on_a_roof.add(uav)
            self.excused["was landed by PX4 on or beside a building, or through a zone"] += 1

    def _check_separation(self, a: int, b: int, apart_m: float) -> None:
        if apart_m >= self._fleet.min_separation_m:
            self._too_close.discard((a, b))
            if not (self._records[a].coming_down or self._records[b].coming_down):
                self.closest_m = min(self.closest_m, apart_m)
        elif (a, b) in self._too_close:
            return
        elif self._comes_down_on(a, b) or self._comes_down_on(b, a):
            self._too_close.add((a, b))
            self.excused["came down by itself over a UAV that could not be moved"] += 1
        else:
            self.violate("separation", f"{self._ids[a]} and {self._ids[b]} are {apart_m:.1f} m apart")

    def _comes_down_on(self, upper: int, lower: int) -> bool:
        """Whether `upper` is landing by itself on a UAV that is parked, or was lately out of contact."""
        below = self._aircraft[lower]
        above = self._aircraft[upper].position[2] > below.position[2]
        immovable = below.px4.landed or self._now_s - self._records[lower].troubled_s < CLEAR_OUT_S
        return bool(self._records[upper].coming_down and above and immovable)

    def _check_reserve(self, uav: int) -> None:
        charge = self._aircraft[uav].charge
        fleet = self._fleet
        if charge >= fleet.battery.reserve:
            self.lowest_charge = min(self.lowest_charge, charge)
        elif charge <= 0:
            self.violate("battery", f"{self._ids[uav]} is flat")
        elif uav not in self._below_reserve:
            self._below_reserve.add(uav)
            descent_s = fleet.top_m / fleet.max_descent_mps + CLEAR_OUT_S
            if self._records[uav].unsteered_since(self._now_s - descent_s) > DELAYED_S:
                self.excused["was landed by PX4 at its reserve, out of its bridge's reach"] += 1
            else:
                self.violate("reserve", f"{self._ids[uav]} is down to {charge:.1%}")

    def _check_control(self, uav: int) -> None:
        """A pilot keeps a vehicle, a bridge lets one go only with cause, and none arms without leave."""
        record = self._records[uav]
        aircraft = self._aircraft[uav]
        name = self._ids[uav]
        if record.piloted_s is not None and not record.reclaimed and not aircraft.px4.landed:
            steered = aircraft.setpoint_s > record.piloted_s + RIDE_OUT_S
            if steered or aircraft.px4.intention != HOLD:
                self.violate("pilot", f"{name} was taken from its pilot")
        if record.released_without_cause:
            self.violate("release", f"{name} was released, with no pilot and no refusal")
        if record.armed_without_leave:
            self.violate("arming", f"{name} armed, and the operator had not allowed it")

    def _check_state(self, uav: int, position: list[float], state: FlightState) -> None:
        now_s = self._now_s
        said = state.states[uav]
        fleet = self._fleet
        aircraft = self._aircraft[uav]
        record = self._records[uav]
        airborne = aircraft.px4.height_m >= GROUND_M
        ours = record.piloted_s is None or record.reclaimed or now_s - record.piloted_s < REPORT_LAG_S
        steered = airborne and ours
        # The odometry is within the limit, and the truth is within a third of the error of the odometry.
        there = math.dist(position, state.goals[uav]) < arrival_limit_m(fleet) + fleet.position_error_m / 3
        at_rest = math.hypot(*aircraft.px4.velocity) < AT_REST_MPS
        unanswered_s = max(link.lost_latched_s for link in aircraft.radio)
        truths = {
            "parked": not airborne,
            "in_transit": steered,
            "returning": steered,
            "blocked": ours and (at_rest or "lost" in state.states),  # it may be moving out from under that
            "holding": steered and there,
            "on_station": steered and there,
            "lost": now_s - record.troubled_s < LOST_LAG_S or now_s - unanswered_s < REPORT_LAG_S,
        }
        for name, holds in truths.items():
            if holds:
                self._true_s[uav, name] = now_s
        if now_s - self._true_s.get((uav, said), 0.0) > REPORT_LAG_S:
            self.violate("state", f"{self._ids[uav]} is said to be {said}, at {np.round(position, 1)}")
