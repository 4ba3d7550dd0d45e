"""Where UAVs may fly: the area less the no-fly zones, at every height."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import InputError

EDGE_M = 1e-3
"""A point this close to the edge of the airspace is inside it."""


@dataclass(frozen=True, eq=False)
class Airspace:
    """Where UAVs may fly. Points are `[x, y]` or `[x, y, z]` in `map` metres, on the last axis.

    Attributes:
        area: A shapely polygon or multipolygon, inside which UAVs stay.
        no_fly: Shapely polygons or multipolygons that they do not enter, at any height.
    """

    area: BaseGeometry
    no_fly: Sequence[BaseGeometry] = ()

    def __post_init__(self) -> None:
        named = [(("area",), self.area), *((("no_fly", i), zone) for i, zone in enumerate(self.no_fly))]
        for key, shape in named:
            if not shape.is_valid:
                raise InputError(f"is not a valid polygon: {shapely.is_valid_reason(shape)}", key)
            if shape.area == 0:
                raise InputError("encloses nothing", key)
        if self.free.is_empty:
            raise InputError("covers the whole area", ("no_fly",))

    @cached_property
    def free(self) -> BaseGeometry:
        """The area less the no-fly zones, as a shapely geometry."""
        return self.area.difference(shapely.union_all(list(self.no_fly)))

    @property
    def bounds(self) -> Floats:
        """The corners `[[west, south], [east, north]]`."""
        return np.reshape(self.free.bounds, (2, 2))

    @cached_property
    def edges(self) -> Floats:
        """The sides of every outline and hole, as rows `[x0, y0, x1, y1]`."""
        rings = shapely.get_rings(shapely.get_parts(self.free))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        return np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]

    def contains(self, points: ArrayLike) -> Mask:
        """Whether each of `points`, shape (..., 2 or 3), is inside. The result has shape (...)."""
        points = np.asarray(points, float)
        return np.asarray(shapely.intersects_xy(self._tolerant(), points[..., 0], points[..., 1]))

    def covers(self, starts: ArrayLike, ends: ArrayLike) -> Mask:
        """Whether each straight leg stays inside. `starts` and `ends`, shape (..., 2 or 3), broadcast."""
        legs = np.stack(np.broadcast_arrays(np.asarray(starts, float), np.asarray(ends, float)), axis=-2)
        legs = legs[..., :2]
        on_the_spot = (legs[..., 0, :] == legs[..., 1, :]).all(axis=-1)
        inside = shapely.covers(self._tolerant(), shapely.linestrings(legs))
        return np.where(on_the_spot, self.contains(legs[..., 0, :]), inside)

    def nearest(self, points: ArrayLike) -> Floats:
        """`points`, shape (..., 2 or 3), with those outside moved horizontally to the nearest edge."""
        points = np.array(points, float)
        outside = ~self.contains(points)
        if outside.any():
            lines = shapely.shortest_line(self.free, shapely.points(points[outside][:, :2]))
            points[outside, :2] = shapely.get_coordinates(lines)[::2]
        return points

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` points drawn evenly, shape (count, 2). A very thin airspace yields points on its edge."""
        points, (low, high) = np.empty((count, 2)), self.bounds
        outside = np.ones(count, bool)
        for _ in range(50):
            points[outside] = rng.uniform(low, high, size=(int(outside.sum()), 2))
            outside = ~self.contains(points)
            if not outside.any():
                break
        return self.nearest(points)

    def around(self, points: Floats) -> "Airspace":
        """Only the parts that hold `points`, shape (points, 2 or 3), or that are nearest to them."""
        parts = shapely.get_parts(self.free)
        nearest = shapely.distance(parts[:, None], shapely.points(points[:, :2])).argmin(axis=0)
        return Airspace(shapely.union_all(parts[np.unique(nearest)])) if len(parts) > 1 else self

    def shrunk(self, margin_m: float) -> "Airspace":
        """The part that is at least `margin_m` from the edge. Corners stay corners, so routes stay short."""
        inner = self.area.buffer(-margin_m, join_style="mitre")
        zones = [zone.buffer(margin_m, join_style="mitre", mitre_limit=2) for zone in self.no_fly]
        if inner.difference(shapely.union_all(zones)).is_empty:
            raise InputError(f"has no place that is {margin_m:g} m from every edge", ("area",))
        return Airspace(inner, zones)

    @cached_property
    def _grown(self) -> BaseGeometry:
        return self.free.buffer(EDGE_M)

    def _tolerant(self) -> BaseGeometry:
        shapely.prepare(self._grown)  # free when already done; pickling undoes it
        return self._grown
