"""Places that a route must keep clear of: hovering or parked UAVs, and wherever a lost one may be."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_ros.flight.paths import Legs
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.site.corridor import Corridor
from uavmec_ros.model.site.ground import GROUND_M, Ground

Complex = NDArray[np.complex128]
"""Points on the ground, as x + iy."""

STAIR_STEP = 0.25
"""In radii. One wall round the whole of a sloping leg would trap a UAV that hovers well clear beneath it."""
BOTTOM_M = -1e4
"""A z beneath any ground."""
SPOTS_A_RING = 8
"""The n-th ring of `spots_near` has n times this many points, so they are less than a step apart."""


class Obstacles(NamedTuple):
    """Vertical walls from `xy` to `to_xy` and from `low_m` to `high_m`, each to be kept `radius_m` from.

    A wall may have no length and no height. `xy` and `to_xy` have shape (obstacles, 2), and the rest
    (obstacles,). `uav` is the UAV that each stands for, or -1.
    """

    xy: Floats
    to_xy: Floats
    low_m: Floats
    high_m: Floats
    radius_m: Floats
    uav: Ints

    @classmethod
    def points(cls, positions: Floats, radius_m: Floats | float, uavs: Ints | int = -1) -> "Obstacles":
        """A ball round each of `positions` (obstacles, 3)."""
        xy, z, count = positions[:, :2], positions[:, 2], len(positions)
        return cls(xy, xy, z.copy(), z.copy(), np.full(count, radius_m), np.full(count, uavs))

    @classmethod
    def legs(cls, legs: Legs, radius_m: float) -> "Obstacles":
        """Walls that hold the legs: the leg itself if it is horizontal or vertical, and else a stair."""
        legs = legs.in_steps(STAIR_STEP * radius_m)
        heights_m = legs.starts[:, 2], legs.ends[:, 2]
        span_m = np.minimum(*heights_m), np.maximum(*heights_m)
        return cls(legs.starts[:, :2], legs.ends[:, :2], *span_m, np.full(len(legs.uav), radius_m), legs.uav)

    def shadow(self) -> "Obstacles":
        """These, and all beneath them."""
        return self._replace(low_m=np.full(len(self.uav), BOTTOM_M))

    def aloft(self, ground: Ground) -> Mask:
        """Which of them reach into the air."""
        elevation_m = np.maximum(ground.elevation_m(self.xy), ground.elevation_m(self.to_xy))
        return self.high_m - elevation_m >= GROUND_M

    @classmethod
    def joined(cls, parts: Iterable["Obstacles"]) -> "Obstacles":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, which: Mask) -> "Obstacles":
        return Obstacles._make(values[which] for values in self)

    def ground_m(self, starts: Floats, ends: Floats) -> Floats:
        """The horizontal distance from each straight leg to each obstacle, shape (legs, obstacles)."""
        a, b = _complex(starts)[:, None], _complex(ends)[:, None]
        distance_m = _to_leg_m(_complex(self.xy), a, b)
        long = (self.xy != self.to_xy).any(axis=1)
        if long.any():
            c, d = _complex(self.xy[long]), _complex(self.to_xy[long])
            gaps_m = distance_m[:, long], _to_leg_m(d, a, b), _to_leg_m(a, c, d), _to_leg_m(b, c, d)
            crossing = _straddles(a, b, c, d) & _straddles(c, d, a, b)
            distance_m[:, long] = np.where(crossing, 0, np.minimum.reduce(gaps_m))
        return distance_m

    def distance_m(self, ground_m: Floats, low_m: Floats | float, high_m: Floats | float) -> Floats:
        """The distance from each horizontal or vertical leg to each obstacle, shape (legs, obstacles).

        Args:
            ground_m: The horizontal distances, from `ground_m`.
            low_m: The lowest height of the legs: one number, or shape (legs, 1).
            high_m: Their greatest height, likewise.
        """
        vertical_m = np.maximum(np.maximum(self.low_m - high_m, low_m - self.high_m), 0)
        return np.sqrt(ground_m**2 + vertical_m**2)

    def distance_from_m(self, points: Floats) -> Floats:
        """The distance from each of `points` (points, 3) to each obstacle, shape (points, obstacles)."""
        return self.distance_m(self.ground_m(points, points), points[:, 2:], points[:, 2:])

    def along(self, points: Floats) -> Mask:
        """Which obstacles are too close to a route. A sloping leg counts as the wall that holds it."""
        heights_m = np.sort(np.column_stack([points[:-1, 2], points[1:, 2]]), axis=1)
        distance_m = self.distance_m(
            self.ground_m(points[:-1], points[1:]), heights_m[:, :1], heights_m[:, 1:]
        )
        return np.asarray((distance_m < self.radius_m).any(axis=0))

    def touch(self, points: Floats) -> Mask:
        """Whether each point is too close to each obstacle, shape (points, obstacles)."""
        return self.distance_from_m(points) < self.radius_m


def _complex(points: Floats) -> Complex:
    return points[:, 0] + 1j * points[:, 1]


def _to_leg_m(point: Complex, start: Complex, end: Complex) -> Floats:
    along = end - start
    offset = point - start
    share = ((offset * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-18)).clip(0, 1)
    return np.abs(offset - share * along)


def _straddles(a: Complex, b: Complex, start: Complex, end: Complex) -> Mask:
    """Whether `a` and `b` are on opposite sides of the line through `start` and `end`."""
    across = (end - start).conj()
    return ((a - start) * across).imag * ((b - start) * across).imag < -1e-9


def spots_near(
    corridor: Corridor, centre: Floats, step_m: float, obstacles: Obstacles, rings: int = 8
) -> Floats:
    """Points clear of the obstacles, on rings round `centre`: at its height, as far as the corridor has room.

    The rings are `step_m` apart. The result has shape (spots, 3), and the nearest come first.
    """
    offsets = np.concatenate(
        [
            ring * step_m * np.exp(2j * np.pi * np.arange(SPOTS_A_RING * ring) / (SPOTS_A_RING * ring))
            for ring in range(1, rings + 1)
        ]
    )
    spots = centre + np.column_stack([offsets.real, offsets.imag, np.zeros(len(offsets))])
    spots = spots[corridor.outline.contains(spots)]
    if not corridor.airspace.is_open:
        spots = corridor.lifted(spots[:, :2], corridor.ground.height_m(centre))
    return spots[~obstacles.touch(spots).any(axis=1)]
