"""The airspace as a QGroundControl geofence, whose polygons have no holes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.geodesy import Origin

OVERLAP_M = 1.0
"""Exclusions that meet overlap by this much, so that rounding opens no crack between them."""


def geofence(airspace: Airspace, origin: Origin) -> dict[str, Any]:
    """One inclusion, since PX4 keeps a vehicle inside all of them, and exclusions for what is not free."""
    area = airspace.area
    if len(parts := polygons(area)) == 1:
        outline = shapely.Polygon(parts[0].exterior)
        barred = [shapely.Polygon(hole) for hole in parts[0].interiors]
    else:
        outline = area.envelope.buffer(OVERLAP_M, join_style="mitre")
        barred = [outline.buffer(OVERLAP_M, join_style="mitre").difference(area)]
    zones = [part for zone in (*barred, *airspace.no_fly) for part in polygons(zone)]
    exclusions = [_fence(piece, origin, inclusion=False) for part in zones for piece in _without_holes(part)]
    return {"version": 2, "circles": [], "polygons": [_fence(outline, origin, inclusion=True), *exclusions]}


def polygons(shape: BaseGeometry) -> list[shapely.Polygon]:
    """The parts that enclose something."""
    return [part for part in shapely.get_parts(shape) if part.area > 0]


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


def _fence(polygon: shapely.Polygon, origin: Origin, inclusion: bool) -> dict[str, Any]:
    """An open, clockwise ring, with the latitude first."""
    corners = np.array(orient(polygon, sign=-1).exterior.coords)[:-1]
    return {"version": 1, "inclusion": inclusion, "polygon": origin.to_lat_lon(corners).tolist()}
