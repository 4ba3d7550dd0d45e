"""The ground: flat, or an elevation raster."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats, Mask, at_height, grid_over, rows_of

GROUND_M = 1.0
"""A UAV below this height counts as on the ground."""


class Ground:
    """Flat ground at z = 0. Points have `[x, y]` or `[x, y, z]` on their last axis, in `map` metres.

    An *elevation* is the ground's z, and a *height* counts from the ground beneath.
    """

    flat = True

    @property
    def extremes_m(self) -> tuple[float, float]:
        """The lowest and the highest elevation."""
        return 0.0, 0.0

    def elevation_m(self, points: ArrayLike) -> Floats:
        return np.zeros(np.shape(points)[:-1])

    def height_m(self, points: Floats) -> Floats:
        return points[..., 2]

    def aloft(self, points: Floats) -> Mask:
        """Whether a UAV at each point is in the air. One at NaN is not."""
        return self.height_m(points) >= GROUND_M

    def down(self, points: Floats) -> Mask:
        """Whether a UAV at each point is on the ground. One at NaN is not."""
        return self.height_m(points) < GROUND_M

    def above(self, points: ArrayLike, height_m: Floats | float) -> Floats:
        """The `[x, y, z]` that is `height_m` over each point's ground. The two broadcast."""
        return at_height(np.asarray(points, float), self.elevation_m(points) + height_m)

    def beneath(self, points: ArrayLike) -> Floats:
        return self.above(points, 0.0)

    def heights_along_m(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest height of each straight leg."""
        return np.minimum(starts[..., 2], ends[..., 2]), np.maximum(starts[..., 2], ends[..., 2])

    def hides(self, devices: Floats, antennas: Floats, wander_m: tuple[float, float]) -> Mask:
        """Whether the ground cuts each line of sight, for an antenna up to `wander_m` aside and lower."""
        return np.zeros(np.broadcast_shapes(devices.shape, antennas.shape)[:-1], bool)


FLAT = Ground()


class Relief(NamedTuple):
    """A Terrain as compiled code reads it."""

    cells: Floats
    to_cell: Floats
    steepest: float  # metres a metre


@dataclass(frozen=True, eq=False)
class Terrain(Ground):
    """Ground that is bilinear between the centres of a raster's cells, and level beyond the outermost.

    The raster keeps its own grid, since resampling would cut its ridges.

    Attributes:
        cells: The elevations, shape (rows, columns).
        to_cell: Takes `quadratic_terms` of a point to its row and column, shape (2, 6). A whole number is
            a cell's centre.
    """

    cells: Floats
    to_cell: Floats

    flat = False

    @cached_property
    def extremes_m(self) -> tuple[float, float]:
        return float(self.cells.min()), float(self.cells.max())

    def extremes_within_m(self, bounds: Floats) -> tuple[float, float]:
        """Elevations between which the ground stays within `[[west, south], [east, north]]`."""
        cells = quadratic_terms(grid_over(bounds, 3).reshape(-1, 2)) @ self.to_cell.T
        ends = np.array([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0))])
        (top, left), (bottom, right) = ends.clip(0, np.subtract(self.cells.shape, 1)).astype(int)
        window = self.cells[top : bottom + 1, left : right + 1]
        return float(window.min()), float(window.max())

    @cached_property
    def steepest(self) -> float:
        """A slope, in metres a metre, that the ground nowhere exceeds."""
        rises_m = [np.abs(np.diff(self.cells, axis=axis)).max(initial=0) for axis in (0, 1)]
        cells_a_metre = np.linalg.norm(self.to_cell[:, 1:3], ord=2, axis=1)
        return 1.05 * float(np.hypot(*(rises_m * cells_a_metre)))  # a grid is not quite square in `map`

    def elevation_m(self, points: ArrayLike) -> Floats:
        points = np.asarray(points, float)
        (rows,) = rows_of(points)
        return _kernels().elevations(self._relief, rows).reshape(points.shape[:-1])

    def height_m(self, points: Floats) -> Floats:
        return points[..., 2] - self.elevation_m(points)

    def heights_along_m(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        shape = np.broadcast_shapes(starts.shape, ends.shape)[:-1]
        least_m, greatest_m = _kernels().heights_along(self._relief, *rows_of(starts, ends))
        return least_m.reshape(shape), greatest_m.reshape(shape)

    def hides(self, devices: Floats, antennas: Floats, wander_m: tuple[float, float]) -> Mask:
        aside_m, lower_m = wander_m
        lowered = antennas - [0, 0, lower_m + aside_m * self.steepest]
        shape = np.broadcast_shapes(devices.shape, antennas.shape)[:-1]
        return _kernels().hidden(self._relief, *rows_of(devices, lowered)).reshape(shape)

    @cached_property
    def _relief(self) -> Relief:
        return Relief(
            np.array(self.cells, float, order="C"), np.array(self.to_cell, order="C"), self.steepest
        )


def quadratic_terms(xy: Floats) -> Floats:
    """1, x, y, x², xy and y², shape (points, 6). Over 20 km they fit any projection to a few centimetres."""
    x, y = xy.T
    return np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])


def _kernels() -> Any:
    from uavmec_ros.model.site.compiled import relief  # a flat scenario does without numba

    return relief
