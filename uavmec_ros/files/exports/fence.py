"""A geofence as PX4 holds it: outlines without holes, each a polygon or a circle, in `map` metres."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.zones.placing import circle_polygon
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.shapes import polygons

MAX_ITEMS = 63
"""What PX4 1.14 stores; later releases store 64. Each corner is an item, and so is each circle."""
OVERLAP_M = 1.0
"""Exclusions that meet overlap by this much, so that rounding opens no crack between them."""
ROUNDNESS = 0.98
"""A polygon that fills this share of the circle round it stands for a circle. 19 equal sides do."""
SPHERE_ERROR = 0.006
"""PX4 measures a radius on a sphere, which differs from WGS 84 by less than this share."""
CENTRE_ERROR_M = 0.02
"""MAVLink rounds a circle's centre to 1e-7 degrees."""


@dataclass(frozen=True, eq=False)
class Circle:
    """The centre `[x, y]` and the radius that are sent to the autopilot."""

    centre: Floats
    radius_m: float


@dataclass(frozen=True, eq=False)
class Outline:
    """A polygon without holes, or a circle. A circle's `shape` allows no place that PX4 would forbid."""

    shape: shapely.Polygon
    circle: Circle | None = None

    @property
    def items(self) -> int:
        return 1 if self.circle else int(shapely.get_num_coordinates(self.shape)) - 1

    @property
    def is_round(self) -> bool:
        radius_m = shapely.minimum_bounding_radius(self.shape)
        return self.shape.area >= ROUNDNESS * math.pi * radius_m**2


@dataclass(frozen=True, eq=False)
class Fence:
    """A vehicle stays inside `inclusion`, and outside all of `exclusions`.

    There is only ever one inclusion, since PX4 1.14 unites several and later releases intersect them.
    """

    inclusion: Outline
    exclusions: tuple[Outline, ...]

    @property
    def outlines(self) -> tuple[Outline, ...]:
        """The inclusion, and then the exclusions."""
        return self.inclusion, *self.exclusions

    @property
    def items(self) -> int:
        return sum(outline.items for outline in self.outlines)

    @property
    def circles(self) -> int:
        return sum(outline.circle is not None for outline in self.outlines)

    @cached_property
    def allowed(self) -> BaseGeometry:
        """Where the fence lets a vehicle fly."""
        barred = shapely.union_all([outline.shape for outline in self.exclusions])
        return self.inclusion.shape.difference(barred)


def exact_fence(airspace: Airspace) -> Fence:
    """Polygons that allow just the airspace, however many items they take."""
    area = airspace.area
    if len(parts := polygons(area)) == 1:
        inclusion = shapely.Polygon(parts[0].exterior)
        barred = [shapely.Polygon(hole) for hole in parts[0].interiors]
    else:
        inclusion = area.envelope.buffer(OVERLAP_M, join_style="mitre")
        barred = [inclusion.buffer(OVERLAP_M, join_style="mitre").difference(area)]
    zones = [part for zone in (*barred, *airspace.no_fly) for part in polygons(zone)]
    pieces = [piece for zone in zones for piece in _without_holes(zone)]
    exclusions = [Outline(piece) for piece in pieces if piece.intersects(inclusion)]
    return Fence(Outline(inclusion), tuple(exclusions))


def circle_around(zone: shapely.Polygon) -> Outline:
    """The smallest circle that keeps a vehicle out of all of `zone`."""
    centre = shapely.get_coordinates(shapely.minimum_bounding_circle(zone).centroid)[0]
    farthest_m = float(np.linalg.norm(shapely.get_coordinates(zone) - centre, axis=1).max())
    radius_m = farthest_m * (1 + SPHERE_ERROR) + CENTRE_ERROR_M
    at_most_m = radius_m * (1 + SPHERE_ERROR) + CENTRE_ERROR_M
    return Outline(circle_polygon(centre, at_most_m, inclusion=False), Circle(centre, radius_m))


def circle_within(area: shapely.Polygon) -> Outline:
    """The largest circle about the middle of a round `area` that keeps a vehicle inside it."""
    centre = shapely.get_coordinates(area.centroid)[0]
    nearest_m = area.exterior.distance(area.centroid)
    radius_m = nearest_m * (1 - SPHERE_ERROR) - CENTRE_ERROR_M
    at_least_m = radius_m * (1 - SPHERE_ERROR) - CENTRE_ERROR_M
    return Outline(circle_polygon(centre, at_least_m, inclusion=True), Circle(centre, radius_m))


def _without_holes(polygon: shapely.Polygon) -> Iterator[shapely.Polygon]:
    """Pieces that together cover it. A cut through a hole opens that hole."""
    if not polygon.interiors:
        yield polygon
        return
    left, _, right, _ = polygon.interiors[0].bounds
    cut, overlap_m = (left + right) / 2, min(OVERLAP_M, (right - left) / 4)
    west, south, east, north = polygon.envelope.buffer(OVERLAP_M).bounds
    for low, high in ((west, cut + overlap_m), (cut - overlap_m, east)):
        for piece in polygons(polygon.intersection(shapely.box(low, south, high, north))):
            yield from _without_holes(piece)
