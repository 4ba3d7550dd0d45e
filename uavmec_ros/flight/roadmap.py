"""The quickest route along the corridor, and past UAVs that stand still."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from uavmec_ros.flight.legs import SHORTEST_LEG_M, braking_s
from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.roadmap_layers import FollowingLayout, Layout
from uavmec_ros.flight.trajectory import SAME_PLACE_M
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.site.corridor import Corridor
from uavmec_ros.model.site.shapes import nodes_between

BLOCKED_S = 1e5
"""What a leg costs for each obstacle on it, so that the route with the fewest is found if none is free."""
ROUNDS = 3
"""How often the roadmap is extended round the obstacles that the best route so far hits."""
DETOURS_A_ROUND = 4
"""The most obstacles that are added in one round, since legs grow with the square of the places."""
HEXAGON = np.column_stack([np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3)])
HEXAGON_RADIUS = 1.18
"""In an obstacle's radii. From 1 / cos(30°) = 1.155 on, the sides of a hexagon round it clear it."""
HIGHER_LAYER_DISCOUNT = 1e-6
"""The share by which each layer is cheaper than the one below: of two equal ways, the higher is taken."""
VERTICAL_LEG_S = 1e-3
"""Added to each vertical leg, so that even the shortest has a cost."""
SIDESTEPS = np.vstack([1.2 * HEXAGON, 2.4 * HEXAGON[:, ::-1]])
"""In clearances: the places to which a UAV below the altitude band may step aside, to find a way up."""
LONGEST_SIDESTEP = 3.0
"""In clearances: the farthest that it flies at that height."""
LEEWAY_M = 1e-6
"""How much closer a UAV may come to an obstacle that it starts too close to, to allow for rounding."""


@dataclass(frozen=True, eq=False)
class Route:
    points: Floats  # the start, each bend and the goal, shape (points, 3)
    blockers: frozenset[int]  # the UAVs that stand in its way


def find_route(
    fleet: Fleet,
    corridor: Corridor,
    start: Floats,
    goal: Floats,
    obstacles: Obstacles,
    via: Floats,
    *,
    sidestep: bool = False,
) -> Route | None:
    """The quickest route, by Dijkstra's algorithm on a roadmap that grows round the obstacles it hits.

    Args:
        fleet: Gives the speeds and the clearance.
        corridor: Where all but the vertical legs lie. It gives the track that the roadmap begins with.
        start: Where the UAV is at rest, `[x, y, z]`.
        goal: Where it is to come to rest.
        obstacles: What to keep clear of.
        via: More places that a detour may make use of, shape (places, 2).
        sidestep: Whether a UAV that hovers below the band may begin with a short leg at that height.

    Returns:
        A free route if one is found, and else the one that hits the fewest obstacles, with their UAVs
        as its blockers. None if the airspace itself has no way.
    """
    on_the_spot = np.linalg.norm(start[:2] - goal[:2]) < SHORTEST_LEG_M
    track = start[None, :2] if on_the_spot else corridor.track(start, goal)
    if track is None:
        return None
    # A UAV that is too close to something already may leave, but not come any closer.
    radius_m = np.minimum(obstacles.radius_m, obstacles.distance_from_m(start[None])[0] - LEEWAY_M)
    obstacles = obstacles._replace(radius_m=radius_m)
    layout = (Layout if corridor.airspace.is_open else FollowingLayout)(
        fleet, corridor, track, start[2], goal[2]
    )
    # One that stopped a little off the band always may: the way back into it can lead nearer to a neighbour.
    sidestep = (sidestep or layout.off_band_m < fleet.position_error_m) and layout.off_band_m > SAME_PLACE_M
    sidestep = sidestep and bool(corridor.ground.aloft(start))
    roadmap = _Roadmap(fleet, corridor, layout, obstacles, sidestep)
    if sidestep:
        aside = start[:2] + fleet.clearance_m * SIDESTEPS
        via = np.vstack([via, aside[corridor.outline.contains(aside)]])

    skirted = np.zeros(len(radius_m), bool)
    points, hit = roadmap.search(skirted, via=np.empty((0, 2)), blocked_s=0)
    for _ in range(ROUNDS):
        if not (hit & ~skirted).any():
            break
        skirted[np.flatnonzero(hit & ~skirted)[:DETOURS_A_ROUND]] = True
        points, hit = roadmap.search(skirted, via, BLOCKED_S)
    return Route(points, frozenset(obstacles.uav[hit].tolist()))


class _Legs(NamedTuple):
    """Edges of the roadmap. A node's number is `layer * places + place`, and tails have the lower."""

    tails: Ints
    heads: Ints
    times_s: Floats
    hits: Mask  # whether each is too close to each obstacle, shape (legs, obstacles)


class _Roadmap:
    """A node for each place in each layer. The places are the track's, and rings round chosen obstacles."""

    def __init__(
        self, fleet: Fleet, corridor: Corridor, layout: Layout, obstacles: Obstacles, sidestep: bool
    ) -> None:
        self._fleet = fleet
        self._airspace = corridor.outline
        self._layout = layout
        self._track = layout.track
        self._obstacles = obstacles
        self._sidestep = sidestep

    def search(self, skirted: Mask, via: Floats, blocked_s: float) -> tuple[Floats, Mask]:
        """The points of the cheapest route, and which obstacles it hits.

        Args:
            skirted: The obstacles that get a hexagon of places round each end.
            via: More places, shape (places, 2).
            blocked_s: What a leg costs for each obstacle that it hits.
        """
        obstacles = self._obstacles
        radius_m = np.maximum(obstacles.radius_m[skirted], 0)
        centres = np.vstack([obstacles.xy[skirted], obstacles.to_xy[skirted]])
        circles = np.unique(np.column_stack([centres, np.tile(radius_m, 2)]), axis=0)
        corners = (circles[:, None, :2] + HEXAGON * HEXAGON_RADIUS * circles[:, None, 2:]).reshape(-1, 2)
        places = np.vstack([self._track, via, corners[self._airspace.contains(corners)]])
        nodes = self._layout.nodes(places)
        parts = [*self._horizontal_legs(places, nodes), *self._vertical_legs(places, nodes)]
        legs = _Legs(*(np.concatenate(column) for column in zip(*parts, strict=True)))

        size = len(places) * len(nodes)
        costs_s = legs.times_s + blocked_s * legs.hits.sum(axis=1)
        graph = coo_matrix((costs_s, (legs.tails, legs.heads)), shape=(size, size))
        source = self._layout.first * len(places)
        target = self._layout.last * len(places) + len(self._track) - 1
        path = _shortest_path(graph, source, target)

        layer, place = np.divmod(path, len(places))
        bends = np.ones(len(path), bool)  # all but the nodes in the middle of a climb or descent
        bends[1:-1] = (place[1:-1] != place[:-2]) | (place[1:-1] != place[2:])
        points = nodes[layer, place][bends]
        tails = np.minimum(path[:-1], path[1:])
        heads = np.maximum(path[:-1], path[1:])
        flown = np.isin(legs.tails * size + legs.heads, tails * size + heads)
        return points, np.asarray(legs.hits[flown].any(axis=0))

    def _horizontal_legs(self, places: Floats, nodes: Floats) -> list[_Legs]:
        """For each cruising layer, the legs between two places that stay in the airspace."""
        fleet = self._fleet
        layout = self._layout
        obstacles = self._obstacles
        a, b = layout.pairs(places)
        # The track's first and last legs may lie in the margin of the airspace, as a pad may.
        on_track = (b == a + 1) & (b < len(self._track))
        open_ = on_track | self._airspace.covers(places[a], places[b])
        a, b, on_track = a[open_], b[open_], on_track[open_]
        ground_m = obstacles.ground_m(places[a], places[b])
        length_m = np.linalg.norm(places[a] - places[b], axis=1)
        climb_s = np.abs(nodes[0, a, 2] - nodes[0, b, 2]) * _seconds_a_metre(fleet)
        times_s = np.maximum(length_m / fleet.max_speed_mps, climb_s) + braking_s(fleet)

        def legs_in(layer: int, which: Mask) -> _Legs:
            z = nodes[layer, a[which], 2:], nodes[layer, b[which], 2:]
            return _Legs(
                layer * len(places) + a[which],
                layer * len(places) + b[which],
                times_s[which] * (1 - HIGHER_LAYER_DISCOUNT * layer),
                obstacles.distance_m(ground_m[which], np.minimum(*z), np.maximum(*z)) < obstacles.radius_m,
            )

        legs = [
            legs_in(layer, layout.may_cruise(layer, nodes[layer, a], nodes[layer, b], on_track))
            for layer in np.flatnonzero(layout.cruising).tolist()
        ]
        if self._sidestep:
            short = (a == 0) & (length_m <= LONGEST_SIDESTEP * fleet.clearance_m)
            short[short] = layout.may_pass(nodes[layout.first, a[short]], nodes[layout.first, b[short]])
            legs.append(legs_in(layout.first, short))
        return legs

    def _vertical_legs(self, places: Floats, nodes: Floats) -> list[_Legs]:
        """The legs from each layer to the next. Outside the cruising layers, only at the start and goal."""
        layout = self._layout
        obstacles = self._obstacles
        legs = []
        ground_m = obstacles.ground_m(places, places)
        for layer in range(len(nodes) - 1):
            cruising = layout.cruising[layer : layer + 2]
            from_sidestep = self._sidestep and layout.first in (layer, layer + 1)
            anywhere = cruising.all() or (from_sidestep and cruising.any())
            at = np.arange(len(places)) if anywhere else np.unique([0, len(self._track) - 1])
            at = at[layout.may_climb(layer, at, nodes)]
            low_m, high_m = nodes[layer : layer + 2, at, 2:]
            times_s = (high_m - low_m)[:, 0] * _seconds_a_metre(self._fleet) + VERTICAL_LEG_S
            hits = obstacles.distance_m(ground_m[at], low_m, high_m) < obstacles.radius_m
            legs.append(_Legs(layer * len(places) + at, (layer + 1) * len(places) + at, times_s, hits))
        no_nodes = np.empty(0, np.intp)
        return legs or [_Legs(no_nodes, no_nodes, np.empty(0), np.empty((0, len(obstacles.xy)), bool))]


def _seconds_a_metre(fleet: Fleet) -> float:
    """Of climb or descent. The roadmap's legs may be flown either way."""
    return (1 / fleet.max_climb_mps + 1 / fleet.max_descent_mps) / 2


def _shortest_path(graph: coo_matrix, source: int, target: int) -> Ints:
    """The nodes from `source` to `target` of an undirected graph, in which they must be connected."""
    _, predecessors = dijkstra(graph.tocsr(), directed=False, indices=source, return_predecessors=True)
    return nodes_between(predecessors, source, target)
