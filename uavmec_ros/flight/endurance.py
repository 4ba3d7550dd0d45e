"""How long a UAV can stay out and still get home with its reserve."""

from functools import lru_cache

import numpy as np

from uavmec_ros.flight.legs import fly_through
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.routing import Router


class Endurance:
    """Counts energy in seconds of flight at the hungriest horizontal speed, to err on the safe side."""

    def __init__(self, scenario: Scenario, router: Router) -> None:
        self._fleet = fleet = scenario.fleet
        self._router = router
        top_mps = 0.0 if scenario.idealised else fleet.max_speed_mps  # the paper's speed costs nothing
        self._power_w = float(fleet.battery.power_w(np.array([0.0, top_mps])).max())
        full_s = (1 - fleet.battery.reserve) * fleet.battery.capacity_j / self._power_w
        self.traffic_s = min(45.0 + 7.0 * (fleet.size - fleet.spares), max(full_s / 3, 45.0))
        """Allowed for climbs, detours and waiting, even if the whole fleet comes home in single file."""
        self._cached_flight_s = lru_cache(maxsize=4096)(self._flight_s)

    def left_s(self, charge: Floats) -> Floats:
        """Flying time above the reserve, less the allowance for traffic. Infinite where charge is unknown."""
        battery = self._fleet.battery
        seconds = (charge - battery.reserve) * battery.capacity_j / self._power_w - self.traffic_s
        return np.where(np.isnan(charge), np.inf, seconds)

    def flight_s(self, start: Floats, goal: Floats) -> float:
        """With no other UAV in the way; infinite if the airspace has no route."""
        return self._cached_flight_s(tuple(start.round().tolist()), tuple(goal.round().tolist()))

    def waypoints(self, start: Floats, goal: Floats) -> Floats | None:
        """Up, horizontally round the no-fly zones, and down; None if the airspace has no route."""
        route = self._router.route(*self._router.airspace.nearest([start, goal]))
        if route is None:
            return None
        return np.vstack([start, np.column_stack([route, np.full(len(route), max(start[2], goal[2]))]), goal])

    def _flight_s(self, start: tuple[float, ...], goal: tuple[float, ...]) -> float:
        points = self.waypoints(np.array(start), np.array(goal))
        return np.inf if points is None else fly_through(self._fleet, 0.0, points).end_s
