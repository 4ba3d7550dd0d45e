"""The flights that are booked, in an order in which they could be flown one after another."""

from typing import NamedTuple

import numpy as np

from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.pads import least_pad_gap_m
from uavmec_ros.flight.paths import Legs
from uavmec_ros.flight.roadmap import Route, find_route
from uavmec_ros.model.arrays import Floats, Ints, Mask, ground_distance_m
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.corridor import Corridor

NOWHERE = np.empty((0, 2))
TOLERANCE_M = 1e-3
"""A gap may fall short by this much, so that UAVs can hover exactly one clearance apart."""


class Flight(NamedTuple):
    """The part of a route that its UAV has not been given yet."""

    uav: int
    path: Floats  # (points, 3)


Snapshot = tuple[tuple[Flight, ...], Floats]


class Reservations:
    """Each flight keeps clear of where the earlier ones leave the other UAVs, so the first can always go.

    Nothing here has a time: `authority` says when a UAV may fly how much of its flight. A UAV is named by
    its index in the fleet.

    Attributes:
        flights: The booked flights, the earliest first.
        ends: Where each UAV will be once they are flown, shape (UAVs, 3).
        keep_out: Where each lost UAV may be. It may also come down anywhere beneath.
        astray: Where a UAV that should be at rest was heard, if that is not where it should be.
    """

    def __init__(self, scenario: Scenario, corridor: Corridor, pads: Floats) -> None:
        self.fleet = scenario.fleet
        self.corridor = corridor
        self.ground = corridor.ground
        self._airspace = scenario.airspace
        self._pads = pads
        self.flights: list[Flight] = []
        self.ends = pads.copy()
        self.keep_out: dict[int, Obstacles] = {}
        self.astray: dict[int, Floats] = {}

    def snapshot(self) -> Snapshot:
        """The bookings as they are now, to `restore`."""
        return tuple(self.flights), self.ends.copy()

    def restore(self, snapshot: Snapshot) -> None:
        """Undo every `book` since the snapshot."""
        self.flights = list(snapshot[0])
        self.ends[:] = snapshot[1]

    def book(self, uav: int, route: Route) -> bool:
        """Append a flight from where the UAV's last one ends.

        Returns:
            Whether it was booked. It is refused if it takes off beneath a lost UAV, leaves the airspace, or
            comes too close to where another UAV will be by then.
        """
        path = route.points
        if self.ground.down(path[0]) and self.shadowed(path[:1])[0]:
            return False
        inside = self._airspace.contains(path)
        since_inside = path[inside.argmax() :]
        if inside.any() and not self._airspace.covers(since_inside[:-1], since_inside[1:]).all():
            return False
        obstacles = self.obstacles(uav, shadows=False)
        radius_m = np.minimum(obstacles.radius_m, obstacles.distance_from_m(path[:1])[0]) - TOLERANCE_M / 4
        if obstacles._replace(radius_m=radius_m).along(path).any():
            return False
        if len(path) > 1:
            self.flights.append(Flight(uav, path))
        self.ends[uav] = path[-1]
        return True

    def cancel(self, uav: int, end: Floats) -> None:
        """Drop the UAV's flights, and leave it at `end`."""
        self.flights = [flight for flight in self.flights if flight.uav != uav]
        self.ends[uav] = end

    def shadowed(self, points: Floats) -> Mask:
        """Which of `points` (points, 3) a lost UAV that is in the air may be at, or above."""
        shadowed = np.zeros(len(points), bool)
        for keep_out in self.keep_out.values():
            shadowed |= keep_out.only(keep_out.aloft(self.ground)).shadow().touch(points).any(axis=1)
        return shadowed

    def obstacles(self, uav: int, *, shadows: bool = True) -> Obstacles:
        """What a route of `uav` must avoid: where the others end up, and where lost UAVs may be.

        With `shadows`, that includes all beneath the lost ones.
        """
        places = np.vstack([self.ends, *self.astray.values()])
        owners = np.array([*range(len(self.ends)), *self.astray])
        radius_m = self.gaps_m(uav, Legs(places, places, owners), self.ground.down(places))
        others = Obstacles.points(places, radius_m - TOLERANCE_M / 2, owners).only(owners != uav)
        lost = [keep_out for other, keep_out in self.keep_out.items() if other != uav]
        return Obstacles.joined([others, *lost, *(keep_out.shadow() for keep_out in lost if shadows)])

    def route(
        self, uav: int, goal: Floats, obstacles: Obstacles, via: Floats = NOWHERE, *, sidestep: bool = False
    ) -> Route | None:
        """`find_route`, from where the UAV's last flight ends."""
        return find_route(self.fleet, self.corridor, self.ends[uav], goal, obstacles, via, sidestep=sidestep)

    def gaps_m(self, uav: int, legs: Legs, parked: Mask) -> Floats:
        """The distance that `uav` must keep from each of the other UAVs' `legs`.

        It is the fleet's clearance. But a UAV that is `parked` does not wander, so one that stands nearer
        than that to the pad of `uav` may be passed as closely, though never closer than pads may be.
        """
        beside_m = ground_distance_m(legs.starts, self._pads[uav])
        least_m = np.minimum(least_pad_gap_m(self.fleet), self._pads_apart_m(uav, legs.uav))
        clearance_m = self.fleet.clearance_m
        return np.where(parked, np.minimum(np.maximum(beside_m, least_m), clearance_m), clearance_m)

    def _pads_apart_m(self, uav: int, others: Ints) -> Floats:
        return np.linalg.norm(self._pads[others, :2] - self._pads[uav, :2], axis=1)
