"""Buildings, as prisms: a footprint that is solid between two levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from uavmec_ros.model.arrays import Floats, Ints, Mask, rows_of
from uavmec_ros.model.site.ground import Ground

Shapes = NDArray[np.object_]
"""An array of shapely geometries."""

CELL_M = 16.0
"""The side of the cells in which prisms are listed: about that of a house."""
MAX_CELLS_ACROSS = 1024


class Prisms(NamedTuple):
    """Buildings as compiled code reads them. Cells are numbered column by column."""

    edges: Floats  # rows of [x0, y0, x1, y1], prism by prism
    first_edge: Ints  # (prisms + 1,)
    circles: Floats  # rows of [x, y, radius], each round a footprint
    bottom_m: Floats
    top_m: Floats
    listed: Ints  # the prisms that touch each cell, cell by cell, the tallest first
    first_listed: Ints  # (cells + 1,)
    west_m: float
    south_m: float
    cell_m: float
    columns: int
    rows: int


@dataclass(frozen=True, eq=False)
class Buildings:
    """At least one prism. Points are `[x, y, z]` in `map` metres on the last axis, and they broadcast.

    Attributes:
        footprints: Valid polygons or multipolygons.
        bottom_m: The z from which each is solid; minus infinity for one that stands on the ground.
        top_m: The z of its roof.
    """

    footprints: Shapes
    bottom_m: Floats
    top_m: Floats

    @classmethod
    def on(cls, ground: Ground, footprints: Shapes, height_m: Floats, min_height_m: Floats) -> Self:
        """Heights count from the ground at each footprint's centroid."""
        base_m = ground.elevation_m(shapely.get_coordinates(shapely.centroid(footprints)))
        return cls(footprints, np.where(min_height_m > 0, base_m + min_height_m, -np.inf), base_m + height_m)

    def __len__(self) -> int:
        return len(self.footprints)

    def distance_m(self, points: Floats, most_m: float) -> Floats:
        """From each point to the nearest building, up to `most_m`."""
        distance_m = _kernels().distances(self._prisms, *rows_of(points), float(most_m))
        return distance_m.reshape(points.shape[:-1])

    def clear_of(self, starts: Floats, ends: Floats, clearance_m: float) -> Mask:
        """Whether each straight leg keeps `clearance_m` from every building."""
        shape = np.broadcast_shapes(starts.shape, ends.shape)[:-1]
        return _kernels().legs_clear(self._prisms, *rows_of(starts, ends), float(clearance_m)).reshape(shape)

    def highest_roof_m(self, points: Floats, radius_m: float, among: Mask) -> Floats:
        """The z of the highest roof within `radius_m` of each `[x, y]`; minus infinity if there is none."""
        roof_m = _kernels().highest_roofs(self._prisms, *rows_of(points), float(radius_m), among)
        return roof_m.reshape(points.shape[:-1])

    def hide(self, devices: Floats, antennas: Floats, wander_m: tuple[float, float]) -> Mask:
        """Whether a building cuts each line of sight. The arguments are those of `Airspace.hides`."""
        shape = np.broadcast_shapes(devices.shape, antennas.shape)[:-1]
        hidden = _kernels().hidden(self._prisms, *rows_of(devices, antennas), *map(float, wander_m))
        return hidden.reshape(shape)

    @cached_property
    def _prisms(self) -> Prisms:
        parts, part_owner = shapely.get_parts(self.footprints, return_index=True)
        rings, ring_owner = shapely.get_rings(parts, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        same_ring = ring[:-1] == ring[1:]
        owner = part_owner[ring_owner[ring[:-1][same_ring]]]
        low, high = np.hsplit(shapely.bounds(self.footprints), 2)
        corner = low.min(axis=0)
        extent_m = high.max(axis=0) - corner
        cell_m = max(CELL_M, float(extent_m.max()) / MAX_CELLS_ACROSS)
        columns, rows = (extent_m // cell_m + 1).astype(int).tolist()
        prism, cell = _cells_touched((low - corner) // cell_m, (high - corner) // cell_m, rows)
        order = np.lexsort((-self.top_m[prism], cell))
        return Prisms(
            edges=np.hstack([corners[:-1], corners[1:]])[same_ring],
            first_edge=np.searchsorted(owner, np.arange(len(self) + 1)),
            circles=np.column_stack([(low + high) / 2, np.linalg.norm(high - low, axis=1) / 2]),
            bottom_m=np.array(self.bottom_m, float),
            top_m=np.array(self.top_m, float),
            listed=prism[order],
            first_listed=np.searchsorted(cell[order], np.arange(columns * rows + 1)),
            west_m=float(corner[0]),
            south_m=float(corner[1]),
            cell_m=cell_m,
            columns=columns,
            rows=rows,
        )


def _cells_touched(first: Floats, last: Floats, rows: int) -> tuple[Ints, Ints]:
    """Each box with each cell that it touches, given the column and row of its `first` and `last` cell."""
    size = (last - first + 1).astype(np.intp)
    box = np.repeat(np.arange(len(size)), size.prod(axis=1))
    column, row = np.divmod(np.arange(len(box)) - np.searchsorted(box, box), size[box, 1])
    return box, ((first[box, 0] + column) * rows + first[box, 1] + row).astype(np.intp)


def _kernels() -> Any:
    from uavmec_ros.model.site.compiled import prisms  # a flat scenario does without numba

    return prisms
