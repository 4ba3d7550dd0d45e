"""Zones as polygons on the map."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.degrees import TOO_FAR, impossible, why_impossible
from uavmec_ros.files.zones.drawn import Circle, DrawnZone, Rings
from uavmec_ros.model.arrays import Floats, grid_over
from uavmec_ros.model.devices import on_map
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import list_of, point
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.shapes import polygons

CIRCLE_SIDES = 48
SLIVER_M = 0.1
"""Fences that overlap by less than this were drawn side by side."""
NEAR_M = 5_000.0
"""A zone that is farther than this from the area is left out."""
DOUBT_M = 50_000.0
"""A point or a line may stand for a zone round it, so it is an error this near."""
MENDED_SHARE = 0.01
"""An outline that crosses itself is mended if its area changes by less than this, as at a pinch."""
STEP_DEG = 0.005
"""A zone that reaches beyond the map is cut. Its sides get a corner this often, to keep their course."""

_PROJECTED = "if these are projected coordinates, give the file its coordinate system in a GIS"


def circle_polygon(centre: Floats, radius_m: float, inclusion: bool) -> shapely.Polygon:
    """A polygon on the safe side of a circle: within one to keep to, and round one to avoid."""
    if not inclusion:
        radius_m /= math.cos(math.pi / CIRCLE_SIDES)
    return shapely.Point(centre).buffer(radius_m, quad_segs=CIRCLE_SIDES // 4)


def ring_polygon(ring: Any) -> BaseGeometry:
    """The polygon inside a ring of `[x, y]`."""
    return _polygon([np.array(list_of(point("xy"))(ring))], lambda xy: f"[{xy[0]:g}, {xy[1]:g}]")


def centre_of(zones: Sequence[DrawnZone]) -> Origin:
    lon, lat = np.vstack([_corners(zone) for zone in zones]).T
    return Origin.centre_of(lat, lon)


def placed(zone: DrawnZone, origin: Origin, inclusion: bool) -> BaseGeometry:
    """The whole zone, which must lie on the map. `inclusion` says whether UAVs are to stay inside it."""
    if zone.fault:
        raise zone.label.error(zone.fault)
    corners = _corners(zone)
    if not (near := on_map(_to_map(corners, origin))).all():
        lon, lat = corners[near.argmin()]
        hint = "; they look swapped" if on_map(origin.to_map([lon], [lat])).all() else ""
        where = f"the origin ({origin.lat:.5f}, {origin.lon:.5f})"
        raise zone.label.error(f"latitude {lat:.10g}, longitude {lon:.10g} {TOO_FAR} {where}{hint}")
    if isinstance(zone.outline, Circle):
        return circle_polygon(_to_map(corners, origin)[0], zone.outline.radius_m, inclusion)
    try:
        rings = [_to_map(ring, origin) for ring in zone.outline]
        return _polygon(
            rings, lambda xy: "latitude {:.6f}, longitude {:.6f}".format(*origin.to_lat_lon(xy)), mend=True
        )
    except InputError as error:
        raise zone.label.error(error.cause) from None


class Surroundings:
    """The ground within NEAR_M of an area. Only the zones that reach it are placed or checked."""

    def __init__(self, area: BaseGeometry, origin: Origin) -> None:
        self._area, self._origin = area, origin
        low, high = np.reshape(area.bounds, (2, 2))
        grid = grid_over(np.array([low - 2 * NEAR_M, high + 2 * NEAR_M]), 9).reshape(-1, 2)
        lat, lon = origin.to_lat_lon(grid).T
        lon = origin.lon + (lon - origin.lon + 180) % 360 - 180
        self._box = shapely.box(lon.min(), lat.min(), lon.max(), lat.max())

    def placed(self, zone: DrawnZone) -> BaseGeometry | None:
        """As a zone to avoid; None if it is far away."""
        corners = _corners(zone)
        if zone.fault:
            distance_m = np.linalg.norm(
                _to_map(corners, self._origin) - self._area.centroid.coords[0], axis=1
            )
            if distance_m.min() < DOUBT_M or self._reaches(corners):
                raise zone.label.error(zone.fault)
            return None
        if isinstance(zone.outline, Circle):
            centre = _to_map(corners, self._origin)
            if not on_map(centre).all():
                return None
        elif not self._reaches(corners):
            return None
        if on_map(_to_map(corners, self._origin)).all():
            shape = placed(zone, self._origin, inclusion=False)
        else:
            assert not isinstance(zone.outline, Circle)
            shape = self._cut(zone.outline)
        return shape if shapely.distance(shape, self._area) <= NEAR_M else None

    def refuse_if_swapped(self, zone: DrawnZone) -> None:
        """Refuse a far zone that would be near with its latitudes and longitudes exchanged."""
        corners = _corners(zone)
        off_the_map = not on_map(_to_map(corners, self._origin)).any()
        if off_the_map and self._reaches(corners[:, ::-1]) and not self._reaches(corners):
            lon, lat = corners[0]
            raise zone.label.error(
                f"latitude {lat:.10g}, longitude {lon:.10g} is far from the area; they look swapped"
            )

    def _reaches(self, corners: Floats) -> bool:
        """Whether the box round them does."""
        return bool(shapely.multipoints(self._turned(corners)).envelope.intersects(self._box))

    def _cut(self, rings: Rings) -> BaseGeometry:
        if any(len(ring) < 3 for ring in rings):
            return shapely.Polygon()
        outer, *holes = (shapely.make_valid(shapely.Polygon(self._turned(ring))) for ring in rings)
        near = outer.difference(shapely.union_all(holes)).intersection(self._box)
        pieces = shapely.segmentize(shapely.MultiPolygon(polygons(near)), STEP_DEG)
        return shapely.transform(pieces, lambda corners: _to_map(corners, self._origin)).buffer(0)

    def _turned(self, corners: Floats) -> Floats:
        """With longitudes that run on across the 180th meridian, on the origin's side of it."""
        lon = corners[:, 0]
        if 180 < np.ptp(lon) < 360 and np.abs(lon).min() > 90:
            lon = lon % 360
        lon = lon + 360 * round((self._origin.lon - (lon.min() + lon.max()) / 2) / 360)
        return np.column_stack([lon, corners[:, 1]])


def joint_area(zones: Sequence[DrawnZone], origin: Origin, source: str) -> BaseGeometry:
    """The area that the polygons or inclusion fences of the file `source` make together.

    Polygons unite. Inclusion fences intersect, since PX4 from 1.15 keeps a vehicle inside them all.
    Fences that share no ground can only have been drawn for PX4 1.14, which unites them.
    """
    shapes = [placed(zone, origin, inclusion=True) for zone in zones]
    if len(shapes) == 1:
        return shapes[0]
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


def _corners(zone: DrawnZone) -> Floats:
    """All of its rows of `[lon, lat]`, provided that it has some and that they are on Earth."""
    outline = zone.outline
    corners = np.vstack([outline.lon_lat] if isinstance(outline, Circle) else [np.empty((0, 2)), *outline])
    if not len(corners):
        raise zone.label.error("a ring needs at least 3 different corners")
    if (wrong := impossible(corners)).any():
        raise zone.label.error(why_impossible(corners[wrong.argmax()], _PROJECTED))
    return corners


def _to_map(lon_lat: Floats, origin: Origin) -> Floats:
    return origin.to_map(lon_lat[:, 1], lon_lat[:, 0])


def _polygon(rings: Sequence[Floats], describe: Callable[[Floats], str], mend: bool = False) -> BaseGeometry:
    """An outline and its holes, each open or closed. `describe` puts a place in the user's terms."""
    if not rings or any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
        raise InputError("a ring needs at least 3 different corners")
    shape = shapely.Polygon(rings[0], rings[1:])
    if shape.convex_hull.area == 0:
        raise InputError("encloses nothing, as its corners are in line")
    if fault := re.fullmatch(r"(.+)\[(\S+) (\S+)\]", shapely.is_valid_reason(shape)):
        parts = shapely.get_parts(shapely.make_valid(shape))
        mended = shapely.union_all([polygon for part in parts for polygon in polygons(part)])
        if mend and abs(mended.area - shape.area) < MENDED_SHARE * mended.area:
            return mended
        cause = "crosses itself" if "Self-intersection" in fault[1] else f"is not valid ({fault[1].lower()})"
        raise InputError(f"the polygon {cause} at {describe(np.array(fault.group(2, 3), float))}")
    return shape
