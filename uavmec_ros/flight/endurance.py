"""How long a UAV can stay out and still get home with its reserve."""

from functools import lru_cache

import numpy as np

from uavmec_ros.flight.legs import fly_through
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.routing import Router


class Endurance:
    """Counts energy in seconds of flight at the hungriest level speed, so that it errs on the safe side."""

    def __init__(self, fleet: Fleet, router: Router) -> None:
        self._fleet, self._router = fleet, router
        self._power_w = float(fleet.battery.power_w(np.array([0.0, fleet.max_speed_mps])).max())
        self.traffic_s = 45.0 + 4.0 * fleet.size
        """Allowed for climbs, detours and waiting, even if the whole fleet comes home at once."""
        self._cached_flight_s = lru_cache(maxsize=4096)(self._flight_s)

    def left_s(self, charge: Floats) -> Floats:
        """Flying time above the reserve, less the allowance for traffic. Infinite where charge is unknown."""
        battery = self._fleet.battery
        seconds = (charge - battery.reserve) * battery.capacity_j / self._power_w - self.traffic_s
        return np.where(np.isnan(charge), np.inf, seconds)

    def flight_s(self, start: Floats, goal: Floats) -> float:
        """With no other UAV in the way; infinite if the airspace has no route."""
        return self._cached_flight_s(tuple(start.round().tolist()), tuple(goal.round().tolist()))

    def _flight_s(self, start: tuple[float, ...], goal: tuple[float, ...]) -> float:
        route = self._router.route(*self._router.airspace.nearest([start, goal]))
        if route is None:
            return np.inf
        cruise = np.column_stack([route, np.full(len(route), max(start[2], goal[2]))])
        return fly_through(self._fleet, 0.0, np.vstack([start, cruise, goal])).end_s
