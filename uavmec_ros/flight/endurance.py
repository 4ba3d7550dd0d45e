"""How long a UAV can stay out and still get home with its reserve."""

from functools import lru_cache

import numpy as np

from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.transit import transit_corridor
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.corridor import Corridor

TRAFFIC_S = 45.0
"""The time that is always kept back for climbs, detours and waiting on the way home."""
TRAFFIC_S_A_UAV = 7.0
"""Kept back on top for each UAV that serves, since the whole fleet may come home in single file."""
MOST_TRAFFIC_SHARE = 1 / 3
"""The share of a full flight beyond which the allowance stops growing, so that a large fleet still flies."""


def hungriest_power_w(fleet: Fleet) -> float:
    """The most power that level flight takes. It dips between hovering and the top speed."""
    return float(fleet.battery.power_w(np.array([0.0, fleet.max_speed_mps])).max())


def above_reserve_s(fleet: Fleet, charge: Floats | float, power_w: float) -> Floats:
    """How long `charge` lasts at `power_w` before the reserve is reached. Infinite where it is NaN."""
    battery = fleet.battery
    return np.where(np.isnan(charge), np.inf, (charge - battery.reserve) * battery.capacity_j / power_w)


class Endurance:
    """Counts energy in seconds of flight at the hungriest horizontal speed, to err on the safe side."""

    def __init__(self, scenario: Scenario, corridor: Corridor | None = None) -> None:
        """By default, routes are in the scenario's airspace with no margin."""
        self._fleet = fleet = scenario.fleet
        self._corridor = corridor or transit_corridor(fleet, scenario.airspace)
        hovering_w = float(fleet.battery.power_w(0.0))  # the paper's speed costs nothing
        self._power_w = hovering_w if scenario.idealised else hungriest_power_w(fleet)
        full_s = float(above_reserve_s(fleet, 1.0, self._power_w))
        single_file_s = TRAFFIC_S + TRAFFIC_S_A_UAV * (fleet.size - fleet.spares)
        self.traffic_s = min(single_file_s, max(MOST_TRAFFIC_SHARE * full_s, TRAFFIC_S))
        self._cached_flight_s = lru_cache(maxsize=4096)(self._flight_s)

    def left_s(self, charge: Floats) -> Floats:
        """Flying time above the reserve, less the allowance for traffic. Infinite where charge is unknown."""
        return self.above_reserve_s(charge) - self.traffic_s

    def above_reserve_s(self, charge: Floats) -> Floats:
        """The same with no allowance."""
        return above_reserve_s(self._fleet, charge, self._power_w)

    def flight_s(self, start: Floats, goal: Floats) -> float:
        """The time to fly between two points, to the nearest metre, with no traffic; infinite if no route."""
        return self._cached_flight_s(tuple(start.round().tolist()), tuple(goal.round().tolist()))

    def waypoints(self, start: Floats, goal: Floats) -> Floats | None:
        """A route (points, 3) with no regard for other UAVs; None if there is none."""
        return self._corridor.route(start, goal)

    def _flight_s(self, start: tuple[float, ...], goal: tuple[float, ...]) -> float:
        points = self.waypoints(np.array(start), np.array(goal))
        return np.inf if points is None else fly_through(self._fleet, 0.0, points).end_s
