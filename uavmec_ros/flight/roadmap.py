"""The quickest route of horizontal and vertical legs, round no-fly zones and past UAVs that stand still."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.site.routing import Router

BLOCKED_S = 1e5
"""What a leg costs for each obstacle on it, so that the route with the fewest is found if none is free."""
DETOURS_A_ROUND, ROUNDS = 4, 3
HEXAGON = np.column_stack([np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3)]) * 1.18
"""Its sides just clear a circle of radius 1."""


@dataclass(frozen=True, eq=False)
class Route:
    points: Floats
    blockers: frozenset[int]  # the UAVs that stand in its way


def find_route(
    fleet: Fleet, router: Router, start: Floats, goal: Floats, obstacles: Obstacles, via: Floats
) -> Route | None:
    """None if the airspace itself has no way. Horizontal legs lie from the band's bottom to `fleet.top_m`.

    `via` are places that a detour may make use of.
    """
    airspace = router.airspace
    if np.linalg.norm(start[:2] - goal[:2]) < 1e-6:
        track = np.array([start[:2]])
    elif (inner := router.route(airspace.nearest(start), airspace.nearest(goal))) is None:
        return None
    else:
        track = _without_repeats(np.vstack([start[:2], inner, goal[:2]]))
    # A UAV that is too close to something already may leave, but not come any closer.
    radius_m = np.minimum(obstacles.radius_m, obstacles.distance_from_m(start[None])[0] - 1e-6)
    roadmap = _Roadmap(fleet, router, track, start[2], goal[2], obstacles._replace(radius_m=radius_m))

    skirted = np.zeros(len(radius_m), bool)
    points, hit = roadmap.search(skirted, via[:0], blocked_s=0)
    for _ in range(ROUNDS):
        if not (hit & ~skirted).any():
            break
        skirted[np.flatnonzero(hit & ~skirted)[:DETOURS_A_ROUND]] = True
        points, hit = roadmap.search(skirted, via, BLOCKED_S)
    return Route(points, frozenset(obstacles.uav[hit].tolist()))


class _Roadmap:
    """A node for each place at each height. The places are the track's, and rings round chosen obstacles."""

    def __init__(
        self, fleet: Fleet, router: Router, track: Floats, start_m: float, goal_m: float, obstacles: Obstacles
    ) -> None:
        self._fleet, self._airspace, self._track, self._obstacles = fleet, router.airspace, track, obstacles
        bottom_m, layer_m = fleet.altitude_m[0], 1.06 * fleet.clearance_m
        cruise_m = np.array([start_m, goal_m]).clip(bottom_m, fleet.top_m)
        layers_m = np.concatenate([cruise_m.max() + layer_m * np.arange(1, 3), [cruise_m.min() - layer_m]])
        layers_m = layers_m[(layers_m >= bottom_m) & (layers_m <= fleet.top_m)]
        self._heights_m = np.unique([start_m, goal_m, *cruise_m, *layers_m])
        self._cruising = (self._heights_m > bottom_m - 1e-3) & (self._heights_m < fleet.top_m + 1e-3)
        self._first, self._last = np.searchsorted(self._heights_m, [start_m, goal_m])

    def search(self, skirted: Mask, via: Floats, blocked_s: float) -> tuple[Floats, Mask]:
        """The points of the cheapest route, and the obstacles that it hits."""
        obstacles, heights_m = self._obstacles, self._heights_m
        rings = (obstacles.xy[skirted, None] + HEXAGON * obstacles.radius_m[skirted, None, None]).reshape(
            -1, 2
        )
        places = np.vstack([self._track, via, rings[self._airspace.contains(rings)]])
        parts = [*self._horizontal_legs(places), *self._vertical_legs(places)]
        tails, heads, times_s, hits = (np.concatenate(column) for column in zip(*parts, strict=True))

        size = len(places) * len(heights_m)
        graph = coo_matrix((times_s + blocked_s * hits.sum(axis=1), (tails, heads)), shape=(size, size))
        source, nodes = self._first * len(places), [self._last * len(places) + len(self._track) - 1]
        before = dijkstra(graph.tocsr(), directed=False, indices=source, return_predecessors=True)[1]
        while nodes[-1] != source:
            nodes.append(before[nodes[-1]])
        path = np.array(nodes[::-1], np.intp)
        legs = np.minimum(path[:-1], path[1:]) * size + np.maximum(path[:-1], path[1:])
        layer, place = np.divmod(path, len(places))
        bends = np.ones(len(path), bool)
        bends[1:-1] = (place[1:-1] != place[:-2]) | (place[1:-1] != place[2:])
        points = np.column_stack([places[place], heights_m[layer]])[bends]
        return points, np.asarray(hits[np.isin(tails * size + heads, legs)].any(axis=0))

    def _horizontal_legs(self, places: Floats) -> list[tuple[Ints, Ints, Floats, Mask]]:
        fleet, obstacles = self._fleet, self._obstacles
        a, b = np.triu_indices(len(places), k=1)
        # The track's first and last legs may lie in the margin of the airspace, as a pad may.
        open_ = ((b == a + 1) & (b < len(self._track))) | self._airspace.covers(places[a], places[b])
        a, b = a[open_], b[open_]
        ground_m = obstacles.ground_m(places[a], places[b])
        length_m = np.linalg.norm(places[a] - places[b], axis=1)
        times_s = length_m / fleet.max_speed_mps + fleet.max_speed_mps / fleet.accel_mps2
        return [
            (
                layer * len(places) + a,
                layer * len(places) + b,
                times_s * (1 - 1e-6 * layer),  # of two equal ways, take the higher
                obstacles.distance_m(ground_m, height_m, height_m) < obstacles.radius_m,
            )
            for layer, height_m in enumerate(self._heights_m)
            if self._cruising[layer]
        ]

    def _vertical_legs(self, places: Floats) -> list[tuple[Ints, Ints, Floats, Mask]]:
        fleet, obstacles, legs = self._fleet, self._obstacles, []
        ground_m = obstacles.ground_m(places, places)
        seconds_a_metre = (1 / fleet.max_climb_mps + 1 / fleet.max_descent_mps) / 2
        for layer in range(len(self._heights_m) - 1):
            low_m, high_m = self._heights_m[layer : layer + 2]
            anywhere = self._cruising[layer] and self._cruising[layer + 1]
            at = np.arange(len(places)) if anywhere else np.unique([0, len(self._track) - 1])
            times_s = np.full(len(at), (high_m - low_m) * seconds_a_metre + 1e-3)
            hits = obstacles.distance_m(ground_m[at], low_m, high_m) < obstacles.radius_m
            legs.append((layer * len(places) + at, (layer + 1) * len(places) + at, times_s, hits))
        return legs or [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), ground_m[:0] < 0)]


def _without_repeats(points: Floats) -> Floats:
    return points[np.concatenate([[True], np.linalg.norm(np.diff(points, axis=0), axis=1) > 1e-9])]
