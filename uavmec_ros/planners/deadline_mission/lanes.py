"""Which UAVs can fly at once, and how each gets from one point to another."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import SLACK, Floats, at_height
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M, Airspace
from uavmec_ros.model.site.routing import Router
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.deadline_mission.flight import Limits, keeps_apart

THROTTLE = 0.999
"""The share of the limits that a lane uses, so that its paths lie strictly inside a solver's constraints."""


@dataclass(frozen=True, eq=False)
class Lane:
    """One UAV's way about the airspace, at one height and clear of the other UAVs' berths.

    A berth is where a UAV can wait in nobody's way: above its pad or, among close pads, one move from it.
    """

    uav: int
    parked: Floats  # (slots, 3): the path that waits at the berth throughout
    router: Router
    limits: Limits

    @property
    def berth(self) -> Floats:
        return self.parked[1, :2]

    @property
    def height_m(self) -> float:
        return float(self.parked[0, 2])

    @property
    def launch(self) -> Floats:
        """The points from the pad to rest at the berth. Landing is the same, backward."""
        if np.array_equal(self.parked[0], self.parked[1]):
            return self.parked[:1, :2]
        return self.parked[[0, 1, 1] if math.isfinite(self.limits.change_m) else [0, 1], :2]

    @property
    def free_moves(self) -> int:
        """The moves left between launch and landing."""
        return len(self.parked) + 1 - 2 * len(self.launch)

    def nearest(self, points: Floats) -> Floats:
        return self.router.airspace.nearest(points)

    def leg(self, start: Floats, goal: Floats) -> Floats:
        """A point a slot after `start`, up to `goal`, coming to rest at every bend."""
        corners = itertools.pairwise(self._route(start, goal))
        return np.vstack([np.empty((0, 2)), *(self._straight(*ends) for ends in corners)])

    def moves_between(self, points: Floats) -> Floats:
        """About how many moves it takes from each of `points` to each other."""
        length_m = np.linalg.norm(points[:, None] - points, axis=-1)
        for a, b in np.argwhere(np.triu(~self.router.airspace.covers(points[:, None], points))):
            route = self._route(points[a], points[b])
            length_m[a, b] = length_m[b, a] = np.linalg.norm(np.diff(route, axis=0), axis=1).sum()
        return self._moves(length_m)

    def _route(self, start: Floats, goal: Floats) -> Floats:
        route = self.router.route(start, goal)
        return np.array([start, goal]) if route is None else self._with_fewer_bends(route)

    def _with_fewer_bends(self, route: Floats) -> Floats:
        """Each bend costs a stop, so swing wide of a round zone: two bends give way to one beyond them."""
        at = 1
        while at + 2 < len(route):
            before, first, second, after = route[at - 1 : at + 3]
            into, out = first - before, after - second
            if into @ out > 0 and abs(turn := _cross(into, out)) > 1e-9:
                wide = np.array([before, first + into * _cross(second - first, out) / turn, after])
                quicker = self._whole_moves(wide) < self._whole_moves(route[at - 1 : at + 3])
                if quicker and self.router.airspace.covers(wide[:-1], wide[1:]).all():
                    route = np.vstack([route[:at], wide[1], route[at + 2 :]])
                    continue
            at += 1
        return route

    def _whole_moves(self, route: Floats) -> int:
        return int(np.ceil(self._moves(np.linalg.norm(np.diff(route, axis=0), axis=1))).sum())

    def _moves(self, length_m: Floats) -> Floats:
        """From rest to rest, in a straight line."""
        move_m, change_m = self.limits.move_m, self.limits.change_m
        cruising = length_m >= move_m**2 / change_m
        return np.where(cruising, length_m / move_m + move_m / change_m, 2 * np.sqrt(length_m / change_m))

    def _straight(self, start: Floats, goal: Floats) -> Floats:
        length_m = float(np.linalg.norm(goal - start))
        if length_m < 1e-9:
            return np.empty((0, 2))
        for moves in itertools.count(max(math.floor(self._moves(np.array(length_m))) - 1, 1)):
            from_rest = np.minimum(np.arange(moves), np.arange(moves)[::-1]) + 0.5
            flown_m = np.cumsum(np.minimum(self.limits.move_m, self.limits.change_m * from_rest))
            if flown_m[-1] >= length_m:
                break
        return start + (flown_m / flown_m[-1])[:, None] * (goal - start)


def open_lanes(scenario: Scenario) -> list[Lane]:
    """A lane for each UAV that can leave its pad clear of the faster ones; the rest stay on the ground."""
    limits, uavs = Limits.of(scenario, THROTTLE), np.sort(fastest_uavs(scenario))
    pads, slots = scenario.mission_pads[uavs], scenario.mission_slots.slots
    flying, parked = [], np.empty((0, slots, 3))
    heights_m = _heights_m(scenario, len(uavs))
    for place in np.argsort(-scenario.fleet.cpus_hz[uavs], kind="stable"):
        for height_m, berth in itertools.product(heights_m, _berths(scenario, limits, pads, int(place))):
            path = at_height(np.vstack([pads[place], np.tile(berth, (slots - 2, 1)), pads[place]]), height_m)
            if keeps_apart(scenario, path, parked):
                flying.append(int(uavs[place]))
                parked = np.concatenate([parked, path[None]])
                break
    return [
        Lane(
            uav,
            path,
            Router(_own_airspace(scenario, limits, path[1], np.delete(parked[:, 1], row, 0))),
            limits,
        )
        for row, (uav, path) in enumerate(zip(flying, parked, strict=True))
    ]


def _heights_m(scenario: Scenario, count: int) -> Floats:
    """Layers of the altitude band, the separation apart: first the best for hearing a device nearby."""
    (low, high), xy = scenario.fleet.altitude_m, scenario.devices.xy
    nearby_m = np.median(KDTree(xy).query(xy, k=2)[0][:, 1]) / 2 if len(xy) > 1 else 0.0
    choices_m = np.linspace(low, high, 21)
    best_m = choices_m[scenario.radio.gain(float(nearby_m), choices_m).argmax()]
    layers_m = best_m + scenario.fleet.min_separation_m * np.array(sorted(range(1 - count, count), key=abs))
    return layers_m[(low <= layers_m) & (layers_m <= high)]


def _berths(scenario: Scenario, limits: Limits, pads: Floats, place: int) -> Iterator[Floats]:
    """Where the UAV on `pads[place]` might wait, best first. UAVs on close pads fan out."""
    pad, separation_m = pads[place], scenario.fleet.min_separation_m
    close = np.flatnonzero(np.linalg.norm(pads - pad, axis=1) * SLACK < separation_m)
    if len(close) > 1:
        outward = pad - pads[close].mean(axis=0)
        shared = np.linalg.norm(outward) < EDGE_M
        bearing = 2 * np.pi * np.mean(close < place) if shared else math.atan2(outward[1], outward[0])
        bearings = bearing + np.radians(sorted(range(-165, 181, 15), key=abs))
        # With a single point aloft, the UAV reverses there at once, which is twice the change.
        change_m = limits.change_m / (2 if scenario.mission_slots.slots == 3 else 1)
        reach_m = min(limits.move_m, change_m, len(close) * separation_m)
        for radius_m in (reach_m, reach_m / 2):
            ring = pad + radius_m * np.column_stack([np.cos(bearings), np.sin(bearings)])
            yield from ring[scenario.airspace.covers(pad, ring)]
    yield pad


def _own_airspace(scenario: Scenario, limits: Limits, berth: Floats, others: Floats) -> Airspace:
    """What can be reached from `berth`, clear of the `others` and, if there is room, of obstacles."""
    free, here = scenario.airspace.free, shapely.Point(berth[:2])
    obstacles = free.convex_hull.difference(free).buffer(limits.clearance_m, join_style="mitre")
    separation_m = scenario.fleet.min_separation_m
    level = others[np.abs(others[:, 2] - berth[2]) * SLACK < separation_m]
    taken = shapely.union_all([_square(other[:2], berth[:2], separation_m) for other in level])
    for space in (free.difference(obstacles).difference(taken), free.difference(taken), free):
        parts = [part for part in shapely.get_parts(space) if part.area and part.distance(here) <= EDGE_M]
        if parts:
            return Airspace(parts[0])
    return scenario.airspace


def _square(centre: Floats, facing: Floats, half_side_m: float) -> BaseGeometry:
    """A square that turns one side to `facing`."""
    x, y = half_side_m * (facing - centre) / np.linalg.norm(facing - centre)
    return shapely.Polygon(
        centre + np.array([[x - y, y + x], [-x - y, x - y], [y - x, -x - y], [x + y, y - x]])
    )


def _cross(a: Floats, b: Floats) -> float:
    return float(a[0] * b[1] - a[1] * b[0])
