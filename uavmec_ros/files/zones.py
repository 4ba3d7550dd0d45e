"""Areas and no-fly zones: rings in metres, GeoJSON polygons, or a QGroundControl fence."""

import logging
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.coordinates import Degrees
from uavmec_ros.files.documents import mapping, optional, read_json, required
from uavmec_ros.files.geojson import features, position
from uavmec_ros.files.text import MEGABYTE
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.settings import MAX_DISTANCE_M, flag, list_of, number, point
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.shapes import polygons

MAX_ZONE_BYTES = 20 * MEGABYTE
CIRCLE_SIDES = 48
SLIVER_M = 0.1
"""Fences that overlap by less than this were drawn side by side."""


@dataclass(frozen=True)
class Zone:
    """A polygon in `map` metres. A fence says whether UAVs must stay inside it; GeoJSON does not."""

    shape: BaseGeometry
    inclusion: bool | None = None


def circle_polygon(centre: Floats, radius_m: float, inclusion: bool) -> shapely.Polygon:
    """A polygon on the safe side of a circle: within one to keep to, and round one to avoid."""
    if not inclusion:
        radius_m /= math.cos(math.pi / CIRCLE_SIDES)
    return shapely.Point(centre).buffer(radius_m, quad_segs=CIRCLE_SIDES // 4)


def ring_polygon(ring: Any) -> BaseGeometry:
    """The polygon inside a ring of `[x, y]`."""
    return _polygon([np.array(list_of(point("xy"))(ring))], lambda xy: f"[{xy[0]:g}, {xy[1]:g}]")


def read_zones(path: Path, origin: Origin | None) -> list[Zone]:
    document = read_json(path, MAX_ZONE_BYTES)
    with document.located():
        is_fence = "geoFence" in mapping(document.content) or document.content.get("fileType") == "Plan"
        if origin is None:
            raise InputError("latitude and longitude need an `origin` in the scenario")
        if is_fence:
            return required(document.content, "geoFence", lambda fence: _fence(fence, origin))
        return list(_geojson(document.content, origin))


def joint_area(zones: Sequence[Zone], source: str) -> BaseGeometry:
    """The area that several polygons or inclusion fences of the file `source` make together.

    GeoJSON polygons unite. Inclusion fences intersect, since PX4 from 1.15 keeps a vehicle inside them all.
    Fences that share no ground can only have been drawn for PX4 1.14, which unites them.
    """
    shapes = [zone.shape for zone in zones]
    if zones[0].inclusion is None:
        return shapely.union_all(shapes)
    log = logging.getLogger(__name__)
    shared = shapely.union_all(polygons(shapely.intersection_all(shapes)))
    if shared.buffer(-SLIVER_M / 2).is_empty:
        log.warning(
            "%s: its %d inclusion fences share no ground, so the area is their union, as on PX4 1.14; "
            "later releases would not fly with that fence",
            source,
            len(zones),
        )
        return shapely.union_all(shapes)
    log.warning(
        "%s: the area is only what its %d inclusion fences share, as on PX4 from 1.15", source, len(zones)
    )
    return shared


def _geojson(content: Any, origin: Origin) -> Iterator[Zone]:
    def polygon(rings: Any) -> Zone:
        return Zone(_geographic_polygon(list_of(ring)(rings), origin))

    def ring(corners: Any) -> Floats:
        return _on_map([corner[::-1] for corner in list_of(position)(corners)], origin)

    for feature in features(content):
        if feature.kind not in ("Polygon", "MultiPolygon"):
            raise InputError(f"expected a Polygon or a MultiPolygon, got '{feature.kind}'", feature.key)
        with under(*feature.key, "coordinates"):
            parts = feature.coordinates
            yield from list_of(polygon)(parts) if feature.kind == "MultiPolygon" else [polygon(parts)]


def _fence(fence: Any, origin: Origin) -> list[Zone]:
    def outline(corners: Any) -> BaseGeometry:
        return _geographic_polygon([_on_map(list_of(position)(corners), origin)], origin)

    def polygon(item: Any) -> Zone:
        return Zone(required(item, "polygon", outline), required(item, "inclusion", flag))

    def circle(item: Any) -> Zone:
        inclusion, disc = required(item, "inclusion", flag), required(item, "circle", mapping)
        with under("circle"):
            [centre] = required(disc, "center", lambda value: _on_map([position(value)], origin))
            radius_m = required(disc, "radius", number(0.01, MAX_DISTANCE_M))
        return Zone(circle_polygon(centre, radius_m, inclusion), inclusion)

    if mapping(fence).get("polygon"):  # version 1 has one polygon, to stay inside
        return [Zone(required(fence, "polygon", outline), inclusion=True)]
    return [
        *optional(fence, "polygons", list_of(polygon), ()),
        *optional(fence, "circles", list_of(circle), ()),
    ]


def _on_map(lat_lon: Sequence[Sequence[float]], origin: Origin) -> Floats:
    lat, lon = np.reshape(lat_lon, (-1, 2)).T
    return Degrees(lat, lon, lambda cause, corner: InputError(cause, (corner,))).on_map(origin)


def _geographic_polygon(rings: Sequence[Floats], origin: Origin) -> BaseGeometry:
    return _polygon(rings, lambda xy: "latitude {:.6f}, longitude {:.6f}".format(*origin.to_lat_lon(xy)))


def _polygon(rings: Sequence[Floats], describe: Callable[[Floats], str]) -> BaseGeometry:
    """An outline and its holes, each open or closed. `describe` puts a place in the user's terms."""
    if not rings or any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
        raise InputError("a ring needs at least 3 different corners")
    shape = shapely.Polygon(rings[0], rings[1:])
    if shape.convex_hull.area == 0:
        raise InputError("encloses nothing, as its corners are in line")
    if fault := re.fullmatch(r"(.+)\[(\S+) (\S+)\]", shapely.is_valid_reason(shape)):
        cause = "crosses itself" if "Self-intersection" in fault[1] else f"is not valid ({fault[1].lower()})"
        raise InputError(f"the polygon {cause} at {describe(np.array(fault.group(2, 3), float))}")
    return shape
