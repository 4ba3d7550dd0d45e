"""Places that a route must keep clear of: hovering or parked UAVs, and wherever a lost one may be."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.site.airspace import Airspace

SAMPLE_S = 0.1
"""The step at which a lost UAV's trajectory is sampled."""
COLUMNS_A_RADIUS = 3
"""The columns beneath a trajectory stand this many to a radius, along its ground track."""
COLUMN_GROWTH = 1.05
"""Each column is wider by this factor, which fills the notches between it and its neighbours."""
SPOTS_A_RING = 8
"""The n-th ring of `spots_near` has n times this many points, so they are less than a step apart."""


class Obstacles(NamedTuple):
    """Vertical segments at `xy`, from `low_m` to `high_m`, each to be kept `radius_m` from.

    `xy` has shape (obstacles, 2), and the rest (obstacles,). `uav` is the UAV that each stands for, or -1.
    """

    xy: Floats
    low_m: Floats
    high_m: Floats
    radius_m: Floats
    uav: Ints

    @classmethod
    def points(cls, positions: Floats, radius_m: Floats | float, uavs: Ints | int = -1) -> "Obstacles":
        """A ball round each of `positions` (obstacles, 3)."""
        heights_m = positions[:, 2]
        count = len(positions)
        return cls(positions[:, :2], heights_m, heights_m, np.full(count, radius_m), np.full(count, uavs))

    @classmethod
    def beneath(cls, trajectory: Trajectory, radius_m: float, uav: int) -> "Obstacles":
        """Everywhere on and under a trajectory: its UAV may stop at any point, and come down there."""
        points = trajectory.at(np.arange(trajectory.start_s, trajectory.end_s + SAMPLE_S, SAMPLE_S)).position
        flown_m = np.cumsum(np.linalg.norm(np.diff(points[:, :2], axis=0, prepend=points[:1, :2]), axis=1))
        firsts = np.unique(flown_m // (radius_m / COLUMNS_A_RADIUS), return_index=True)[1]
        high_m = np.maximum.reduceat(points[:, 2], firsts)
        xy = np.vstack([points[firsts, :2], points[-1, :2]])
        tops = cls.points(np.column_stack([xy, [*high_m, high_m[-1]]]), COLUMN_GROWTH * radius_m, uav)
        # A UAV that is inside a column already is held only to its distance from it, so the tops count too.
        return cls.joined([tops._replace(low_m=np.zeros(len(xy))), tops])

    @classmethod
    def joined(cls, parts: Iterable["Obstacles"]) -> "Obstacles":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, which: Mask) -> "Obstacles":
        return Obstacles._make(values[which] for values in self)

    def ground_m(self, starts: Floats, ends: Floats) -> Floats:
        """The horizontal distance from each straight leg to each obstacle, shape (legs, obstacles)."""
        along = _complex(ends - starts)[:, None]
        offset = _complex(self.xy) - _complex(starts)[:, None]
        share = ((offset * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-18)).clip(0, 1)
        return np.abs(offset - share * along)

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
        """Which obstacles are too close to a route of horizontal and vertical legs."""
        heights_m = np.sort(np.column_stack([points[:-1, 2], points[1:, 2]]), axis=1)
        distance_m = self.distance_m(
            self.ground_m(points[:-1], points[1:]), heights_m[:, :1], heights_m[:, 1:]
        )
        return np.asarray((distance_m < self.radius_m).any(axis=0))

    def touch(self, points: Floats) -> Mask:
        """Whether each point is too close to each obstacle, shape (points, obstacles)."""
        return self.distance_from_m(points) < self.radius_m


def _complex(points: Floats) -> NDArray[np.complex128]:
    return points[:, 0] + 1j * points[:, 1]


def spots_near(
    airspace: Airspace, centre: Floats, step_m: float, obstacles: Obstacles, rings: int = 8
) -> Floats:
    """Points in the airspace and clear of the obstacles, on horizontal rings round `centre`.

    The rings are `step_m` apart. The result has shape (spots, 3), and the nearest come first.
    """
    offsets = np.concatenate(
        [
            ring * step_m * np.exp(2j * np.pi * np.arange(SPOTS_A_RING * ring) / (SPOTS_A_RING * ring))
            for ring in range(1, rings + 1)
        ]
    )
    spots = centre + np.column_stack([offsets.real, offsets.imag, np.zeros(len(offsets))])
    return spots[airspace.contains(spots) & ~obstacles.touch(spots).any(axis=1)]
