"""Where a UAV can be within a band of heights: an outline, and a floor and a roof at each point of it."""

from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, Mask, at_height, marks_m, without_repeats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.buildings import Buildings, Shapes
from uavmec_ros.model.site.profile import profile
from uavmec_ros.model.site.routing import Router
from uavmec_ros.model.site.shapes import polygons

STEP_M = 2.0
"""A route's floor and roof are looked at this often, so each counts this much beyond its zone or building."""
SIMPLIFY_M = 0.5
"""The outline round a tower may be this much too wide, which spares most of its corners."""
UNEVEN_M = 1.0
"""What the ground round a building may lie below the lowest of the points at which it is looked at."""


class Corridor:
    """A part of the airspace with one unbroken run of heights over each point, so routes are found in 2D.

    UAVs pass over a building if the band allows it, and else round it. They pass under a zone if they can,
    and else over or round. That leaves unused the space beneath an overhang, and above such a zone.

    Args:
        airspace: All that is to be kept clear of.
        low_m: The least height above the ground.
        high_m: The greatest.

    Attributes:
        outline: Where there is any room, as an airspace with no heights.
        fence: The same, but for the buildings.
    """

    def __init__(self, airspace: Airspace, low_m: float, high_m: float) -> None:
        self.airspace = airspace
        self.ground = airspace.ground
        self.low_m, self.high_m = low_m, high_m
        self.outline = self.fence = airspace
        if airspace.is_open:
            return
        layers = airspace.layers
        in_band = (layers.ceiling_m > low_m) & (layers.floor_m < high_m)
        under = in_band & (layers.floor_m >= low_m)
        over = in_band & ~under & (layers.ceiling_m <= high_m)
        widened = shapely.buffer(layers.shapes, STEP_M, join_style="mitre")
        self._roofs = list(zip(widened[under], layers.floor_m[under], strict=True))
        self._floors = list(zip(widened[over], layers.ceiling_m[over], strict=True))
        closed = [*airspace.at_any_height.no_fly, *layers.shapes[in_band & ~under & ~over], *self._squeezed()]
        self.outline = self.fence = Airspace(airspace.area, closed)
        if airspace.buildings is not None:
            self._low_buildings, towers = self._sort_buildings()
            if self.fence.free.difference(shapely.union_all(towers)).is_empty:
                raise InputError("leave no room to fly anywhere in the area", ("buildings",))
            self.outline = Airspace(airspace.area, [*closed, *towers])

    @cached_property
    def router(self) -> Router:
        return Router(self.outline)

    def limits_m(self, points: Floats) -> tuple[Floats, Floats]:
        """The z of the floor and of the roof over each point of the outline."""
        airspace = self.airspace
        elevation_m = self.ground.elevation_m(points)
        floor_m, roof_m = elevation_m + self.low_m, elevation_m + self.high_m
        if airspace.is_open:
            return floor_m, roof_m
        x, y = points[..., 0], points[..., 1]
        for zone, height_m in self._floors:
            floor_m = np.maximum(
                floor_m, np.where(shapely.intersects_xy(zone, x, y), elevation_m + height_m, -np.inf)
            )
        for zone, height_m in self._roofs:
            roof_m = np.minimum(
                roof_m, np.where(shapely.intersects_xy(zone, x, y), elevation_m + height_m, np.inf)
            )
        if airspace.buildings is not None:
            tops_m = airspace.buildings.highest_roof_m(
                points, airspace.clearance_m + STEP_M, self._low_buildings
            )
            floor_m = np.maximum(floor_m, tops_m + airspace.clearance_m)
        return floor_m, np.maximum(roof_m, floor_m)

    def nearest(self, points: ArrayLike) -> Floats:
        """Each `[x, y, z]` moved into the outline, at the same height if that is free or else the nearest."""
        points = np.asarray(points, float)
        xy = self.outline.nearest(points[..., :2])
        rise_m = self.ground.elevation_m(xy) - self.ground.elevation_m(points)
        return at_height(xy, np.clip(points[..., 2] + rise_m, *self.limits_m(xy)))

    def above(self, xy: ArrayLike, height_m: Floats | float) -> Floats:
        """`nearest`, for each of `xy` at a height above the ground. The two broadcast."""
        return self.lifted(self.outline.nearest(xy), height_m)

    def lifted(self, xy: Floats, height_m: Floats | float) -> Floats:
        """`above`, for points that are in the outline."""
        return at_height(xy, np.clip(self.ground.elevation_m(xy) + height_m, *self.limits_m(xy)))

    def raised(self, point: Floats) -> Floats:
        """One `[x, y, z]`, or the point over it at the least height if that is higher."""
        return np.array([*point[:2], max(point[2], self.ground.elevation_m(point) + self.low_m)])

    def covers(self, starts: Floats, ends: Floats) -> Mask:
        """Whether each straight leg stays in the band and the airspace, if not always in the corridor."""
        least_m, greatest_m = self.ground.heights_along_m(starts, ends)
        covered = np.array((least_m >= self.low_m - UNEVEN_M) & (greatest_m <= self.high_m + UNEVEN_M))
        starts, ends = np.broadcast_arrays(starts, ends)
        covered[covered] = self.airspace.covers(starts[covered], ends[covered])
        return covered

    def track(self, start: Floats, goal: Floats) -> Floats | None:
        """A short way as rows of `[x, y]`, or None. Either end may lie a little outside the outline."""
        inner = self.router.route(*self.outline.nearest([start[:2], goal[:2]]))
        return None if inner is None else without_repeats(np.vstack([start[:2], inner, goal[:2]]))

    def cruise(self, track: Floats, start_z: float, goal_z: float) -> Floats:
        """A `track` as rows of `[x, y, z]`. Its ends are as near to those z as there is room."""
        corners_m = marks_m(track)
        along_m = np.union1d(np.arange(0, corners_m[-1], STEP_M), corners_m)
        xy = np.column_stack([np.interp(along_m, corners_m, axis) for axis in track.T])
        bends, z = profile(along_m, *self.limits_m(xy), start_z, goal_z)
        kept = np.union1d(bends, np.searchsorted(along_m, corners_m))
        return at_height(xy[kept], np.interp(along_m[kept], along_m[bends], z))

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        """From any `[x, y, z]` straight up or down into the corridor, along it, and likewise to `goal`."""
        track = self.track(start, goal)
        if track is None:
            return None
        if self.airspace.is_open:
            return np.vstack([start, at_height(track, max(start[2], goal[2])), goal])
        if np.array_equal(start[:2], goal[:2]):
            return np.array([start, goal])
        return without_repeats(np.vstack([start, self.cruise(track, start[2], goal[2]), goal]))

    def _squeezed(self) -> list[BaseGeometry]:
        """Where one zone is to be passed over and another under, with no room between them."""
        pairs = product(self._floors, self._roofs)
        overlaps = (low.intersection(high) for (low, floor_m), (high, roof_m) in pairs if floor_m > roof_m)
        return [part for overlap in overlaps for part in polygons(overlap)]

    def _sort_buildings(self) -> tuple[Mask, list[BaseGeometry]]:
        """Which buildings can be passed over, and the ground that the others close."""
        buildings, clearance_m = self.airspace.buildings, self.airspace.clearance_m
        assert buildings is not None
        needed_m = buildings.top_m + clearance_m - self._lowest_ground_m(buildings.footprints)
        tall = needed_m > self.high_m
        closed = [_widened(buildings, tall.tobytes(), clearance_m)]
        for zone, roof_m in self._roofs:
            beneath = (
                ~tall & (needed_m > roof_m) & (shapely.distance(buildings.footprints, zone) < 3 * clearance_m)
            )
            closed.append(_widened(buildings, beneath.tobytes(), clearance_m + STEP_M).intersection(zone))
        return ~tall, [part for shape in closed for part in polygons(shape)]

    def _lowest_ground_m(self, footprints: Shapes) -> Floats | float:
        """Of all the ground over which each building sets the floor."""
        if self.ground.flat:
            return 0.0
        reach_m = self.airspace.clearance_m + STEP_M
        west, south, east, north = shapely.bounds(footprints).T
        shares = np.linspace(0, 1, 7)[:, None]
        x = west - reach_m + shares * (east - west + 2 * reach_m)
        y = south - reach_m + shares * (north - south + 2 * reach_m)
        grid = np.stack(np.broadcast_arrays(x[:, None], y[None]), axis=-1)
        return self.ground.elevation_m(grid).min(axis=(0, 1)) - UNEVEN_M


@lru_cache(maxsize=16)
def corridor(airspace: Airspace, low_m: float, high_m: float) -> Corridor:
    """The same object for the same arguments, since one among buildings takes a while to make."""
    return Corridor(airspace, low_m, high_m)


def clear_band_m(airspace: Airspace, low_m: float, high_m: float) -> tuple[float, float]:
    """A band of heights, less what is within the clearance of the ground among hills or buildings."""
    if airspace.ground.flat and airspace.buildings is None:
        return low_m, high_m
    return min(max(low_m, airspace.clearance_m), high_m), high_m


@lru_cache(maxsize=16)
def _widened(buildings: Buildings, mask: bytes, by_m: float) -> BaseGeometry:
    """All within `by_m` of the buildings that a mask picks, and a little more, with few corners."""
    footprints = buildings.footprints[np.frombuffer(mask, bool)]
    rough = shapely.simplify(shapely.union_all(footprints), SIMPLIFY_M / 2)
    chord_share = np.cos(np.pi / 8)  # of the radius, at the middle of the longest side that GEOS gives a bend
    return shapely.simplify(rough.buffer((by_m + SIMPLIFY_M) / chord_share, quad_segs=3), SIMPLIFY_M / 2)
