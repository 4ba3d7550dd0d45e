"""Where a UAV can come straight down, and how it gets there from over a roof."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.flight.paths import Legs
from uavmec_ros.model.arrays import Floats, Mask, at_height, without_repeats
from uavmec_ros.model.site.corridor import Corridor

SPOT_SPACING_M = 4.0
"""Places to land are looked for on a grid this fine, which finds the middle of a wide street."""
MAX_SPOTS_ACROSS = 400
SPOTS_TRIED = 32
"""Of the nearest, for one that a single straight leg leads to."""


class OpenGround:
    """The ground over which the whole column up to the corridor is free.

    Attributes:
        everywhere: Whether that is all the ground beneath the corridor.
    """

    def __init__(self, corridor: Corridor) -> None:
        self._corridor = corridor
        self._ground = corridor.ground
        self.everywhere = corridor.airspace.buildings is None and not len(corridor.airspace.layers)

    def holds(self, points: Floats) -> Mask:
        """Whether the ground beneath each of `points` (points, 2 or 3) is open."""
        corridor = self._corridor
        airspace = corridor.airspace
        xy = points[:, :2]
        is_open = corridor.outline.contains(xy)
        if (buildings := airspace.buildings) is not None:
            is_open &= np.isinf(
                buildings.highest_roof_m(xy, airspace.clearance_m, np.ones(len(buildings), bool))
            )
        if len(airspace.layers):
            column = self._ground.beneath(xy[is_open]), corridor.lifted(xy[is_open], corridor.low_m)
            is_open[is_open] = ~airspace.layers.entered(self._ground, *column)
        return is_open

    def spots_near(self, point: Floats, count: int) -> Floats:
        """Up to `count` places on the ground, the nearest first, shape (spots, 3)."""
        if not self._spots.n:
            return np.empty((0, 3))
        _, nearest = self._spots.query(point[:2], range(1, min(count, self._spots.n) + 1))
        return self._ground.beneath(self._spots.data[nearest])

    def way_down(self, point: Floats) -> Floats:
        """The path (points, 3) on which a UAV lands by itself: straight down, or by the nearest open ground.

        It depends on nothing but the scenario, so the supervisor can tell where a lost UAV may go.
        """
        straight_down = np.array([point, self._ground.beneath(point)])
        if self.everywhere or not self._ground.aloft(point) or self.holds(point[None])[0]:
            return straight_down
        spots = self.spots_near(point, SPOTS_TRIED)
        if not len(spots):
            return straight_down
        airspace = self._corridor.airspace
        least_height_m = min(float(self._ground.height_m(point)), airspace.clearance_m)
        over = at_height(spots, np.maximum(point[2], spots[:, 2] + least_height_m))
        direct = airspace.covers(point, over) & airspace.covers(over, spots)
        if direct.any():
            return without_repeats(np.array([point, over[direct.argmax()], spots[direct.argmax()]]))
        beside = np.linalg.norm(spots[0, :2] - point[:2]) < 2 * SPOT_SPACING_M  # it has only strayed
        route = np.array([point, over[0], spots[0]]) if beside else self._corridor.route(point, spots[0])
        return straight_down if route is None else route

    def with_ways_down(self, claim: Legs) -> Legs:
        """`claim`, and the legs by which its UAV would make for open ground from anywhere on it."""
        if self.everywhere:
            return claim
        counts = (np.linalg.norm(claim.ends - claim.starts, axis=1) / SPOT_SPACING_M).astype(int) + 2
        points = np.vstack([np.linspace(*leg) for leg in zip(claim.starts, claim.ends, counts, strict=True)])
        by_spot: dict[bytes, list[Floats]] = {}
        for point in points[self._ground.aloft(points) & ~self.holds(points)]:
            way = self.way_down(point)
            by_spot.setdefault(way[-1].tobytes(), []).append(way)
        # The ways to one spot form a fan, for which a few of its ribs stand.
        ways = (way for fan in by_spot.values() for way in (*fan[:-1:2], fan[-1]))
        return Legs.joined([claim, *(Legs.of(way[:-1], int(claim.uav[0])) for way in ways)])

    @cached_property
    def _spots(self) -> KDTree:
        low, high = self._corridor.outline.bounds
        spacing_m = max(SPOT_SPACING_M, (high - low).max() / MAX_SPOTS_ACROSS)
        axes = (
            np.arange(first + spacing_m / 2, last, spacing_m) for first, last in zip(low, high, strict=True)
        )
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        return KDTree(grid[self.holds(grid)])


@lru_cache(maxsize=8)
def open_ground(corridor: Corridor) -> OpenGround:
    """It is made ready at once, and not in an emergency."""
    ground = OpenGround(corridor)
    if not ground.everywhere:
        ground.spots_near(np.zeros(2), 1)
    return ground
