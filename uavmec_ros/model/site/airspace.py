"""Where UAVs may fly: the area, less the no-fly zones and the room round buildings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import FLAT, Ground
from uavmec_ros.model.site.layers import EDGE_M as EDGE_M, EVERY_HEIGHT, Layers

BURIED_M = 5.0
"""A point that is this far beneath the terrain is outside. A real pad may lie a little below its raster."""
RINGS, BEARINGS = 96, 24
"""Of the search for a nearest place among buildings. Each ring is about a sixth wider than the last."""


@dataclass(frozen=True, eq=False)
class Airspace:
    """Where UAVs may fly. Points are `[x, y]` or `[x, y, z]` in `map` metres, on the last axis.

    For a point without a z, every zone counts whatever its heights, and no building does.

    Attributes:
        area: A shapely polygon or multipolygon, inside which UAVs stay.
        no_fly: Shapely polygons or multipolygons that they do not enter.
        zone_heights_m: The floor and the ceiling of the first zones, above the ground. The rest have none.
        ground: Flat, or the terrain.
        buildings: What is solid above it, if anything.
        clearance_m: The least distance to a building. A Scenario sets it from its fleet.
    """

    area: BaseGeometry
    no_fly: Sequence[BaseGeometry] = ()
    zone_heights_m: Sequence[tuple[float, float]] = ()
    ground: Ground = FLAT
    buildings: Buildings | None = None
    clearance_m: float = 0.0

    def __post_init__(self) -> None:
        named = [(("area",), self.area), *((("no_fly", i), zone) for i, zone in enumerate(self.no_fly))]
        for key, shape in named:
            if not shape.is_valid:
                raise InputError(f"is not a valid polygon: {shapely.is_valid_reason(shape)}", key)
            if shape.area == 0:
                raise InputError("encloses nothing", key)
        if (self.at_any_height if len(self.layers) else self).free.is_empty:
            raise InputError("covers the whole area", ("no_fly",))

    @cached_property
    def is_open(self) -> bool:
        """Whether the ground is flat, and the airspace the same at every height."""
        return self.ground.flat and self.buildings is None and not len(self.layers)

    @cached_property
    def zones(self) -> list[tuple[BaseGeometry, tuple[float, float]]]:
        """Each of `no_fly`, with its floor and its ceiling."""
        return list(zip(self.no_fly, chain(self.zone_heights_m, repeat(EVERY_HEIGHT)), strict=False))

    @cached_property
    def layers(self) -> Layers:
        """The zones that have a floor or a ceiling."""
        layered = [(shape, heights_m) for shape, heights_m in self.zones if heights_m != EVERY_HEIGHT]
        floor_m, ceiling_m = np.reshape([heights_m for _, heights_m in layered], (-1, 2)).T
        return Layers(np.array([shape for shape, _ in layered], object), floor_m, ceiling_m)

    @cached_property
    def at_any_height(self) -> "Airspace":
        """An open airspace that holds all of this one: the area, less the zones that close every height."""
        if self.is_open:
            return self
        return Airspace(self.area, [shape for shape, heights_m in self.zones if heights_m == EVERY_HEIGHT])

    @cached_property
    def free(self) -> BaseGeometry:
        """The area less all the no-fly zones, as a shapely geometry."""
        return self.area.difference(shapely.union_all(list(self.no_fly)))

    @property
    def bounds(self) -> Floats:
        """The corners `[[west, south], [east, north]]`."""
        return np.reshape(self.at_any_height.free.bounds, (2, 2))

    @cached_property
    def edges(self) -> Floats:
        """The sides of every outline and hole, as rows `[x0, y0, x1, y1]`."""
        rings = shapely.get_rings(shapely.get_parts(self.free))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        return np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]

    def contains(self, points: ArrayLike) -> Mask:
        """Whether each of `points`, shape (..., 2 or 3), is inside. The result has shape (...)."""
        points = np.asarray(points, float)
        if points.shape[-1] == 3 and not self.is_open:
            return self.at_any_height.contains(points) & self._keeps_clear(points, points)
        return np.asarray(shapely.intersects_xy(self._tolerant(), points[..., 0], points[..., 1]))

    def covers(self, starts: ArrayLike, ends: ArrayLike) -> Mask:
        """Whether each straight leg stays inside. `starts` and `ends`, shape (..., 2 or 3), broadcast."""
        legs = np.stack(np.broadcast_arrays(np.asarray(starts, float), np.asarray(ends, float)), axis=-2)
        if legs.shape[-1] == 3 and not self.is_open:
            starts, ends = legs[..., 0, :], legs[..., 1, :]
            return self.at_any_height.covers(starts, ends) & self._keeps_clear(starts, ends)
        legs = legs[..., :2]
        on_the_spot = (legs[..., 0, :] == legs[..., 1, :]).all(axis=-1)
        inside = shapely.covers(self._tolerant(), shapely.linestrings(legs))
        return np.where(on_the_spot, self.contains(legs[..., 0, :]), inside)

    def nearest(self, points: ArrayLike) -> Floats:
        """`points`, shape (..., 2 or 3), with those outside moved horizontally to the nearest edge."""
        points = np.array(points, float)
        outside = ~self.contains(points)
        if points.shape[-1] == 3 and not self.is_open:
            points[outside] = np.reshape([self._nearest_level(point) for point in points[outside]], (-1, 3))
        elif outside.any():
            free = self.at_any_height.free if self.free.is_empty else self.free
            lines = shapely.shortest_line(free, shapely.points(points[outside][:, :2]))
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
        return self.kept_to(self.at_any_height, points)

    def kept_to(self, outline: "Airspace", points: Floats) -> "Airspace":
        """`around`, by the parts of another `outline` that lies within this one."""
        parts = shapely.get_parts(outline.free)
        reached = np.unique(shapely.distance(parts[:, None], shapely.points(points[:, :2])).argmin(axis=0))
        if len(reached) == len(parts):
            return self
        if self.is_open:
            return Airspace(shapely.union_all(parts[reached]))
        return self.without(shapely.buffer(np.delete(parts, reached), EDGE_M, join_style="mitre"))

    def shrunk(self, margin_m: float) -> "Airspace":
        """The part that is at least `margin_m` from the edge. Corners stay corners, so routes stay short."""
        inner = self.area.buffer(-margin_m, join_style="mitre")
        zones = [zone.buffer(margin_m, join_style="mitre", mitre_limit=2) for zone in self.no_fly]
        heights_m = [(max(floor - margin_m, 0.0), ceiling + margin_m) for _, (floor, ceiling) in self.zones]
        closed = [zone for zone, heights in zip(zones, heights_m, strict=True) if heights == EVERY_HEIGHT]
        if inner.difference(shapely.union_all(closed)).is_empty:
            raise InputError(f"has no place that is {margin_m:g} m from every edge", ("area",))
        return Airspace(inner, zones, heights_m, self.ground, self.buildings, self.clearance_m + margin_m)

    def without(self, zones: Iterable[BaseGeometry]) -> "Airspace":
        """With more no-fly zones, which close every height."""
        return replace(self, no_fly=[*self.no_fly, *zones])

    def hides(self, devices: Floats, antennas: Floats, wander_m: tuple[float, float] = (0, 0)) -> Mask:
        """Whether the ground or a building cuts each line of sight. The `[x, y, z]` of its ends broadcast.

        An antenna may be anywhere within `wander_m` of its place: aside, and up or down.
        """
        hidden = self.ground.hides(devices, antennas, wander_m)
        return hidden if self.buildings is None else hidden | self.buildings.hide(devices, antennas, wander_m)

    def _keeps_clear(self, starts: Floats, ends: Floats) -> Mask:
        """Of the ground, the buildings, and the zones that have heights."""
        clear = self.ground.flat | (self.ground.heights_along_m(starts, ends)[0] > -BURIED_M)
        if self.buildings is not None:
            clear &= self.buildings.clear_of(starts, ends, max(self.clearance_m - EDGE_M, 0))
        if len(self.layers):
            clear &= ~self.layers.entered(self.ground, starts, ends)
        return np.asarray(clear)

    def _nearest_level(self, point: Floats) -> Floats:
        """The nearest point inside at the same height above the ground, on rings that widen; or `point`."""
        centre = self.at_any_height.nearest(point[:2])
        bearings = np.exp(2j * np.pi * np.arange(BEARINGS) / BEARINGS)
        radii_m = np.geomspace(EDGE_M, np.hypot(*np.ptp(self.bounds, axis=0)), RINGS)
        offsets = np.append(0, np.outer(radii_m, bearings))
        xy = centre + np.column_stack([offsets.real, offsets.imag])
        spots = self.ground.above(xy, max(float(self.ground.height_m(point)), 0.0))
        inside = self.contains(spots)
        return spots[inside.argmax()] if inside.any() else point

    @cached_property
    def _grown(self) -> BaseGeometry:
        return self.free.buffer(EDGE_M)

    def _tolerant(self) -> BaseGeometry:
        shapely.prepare(self._grown)  # free when already done; pickling undoes it
        return self._grown
