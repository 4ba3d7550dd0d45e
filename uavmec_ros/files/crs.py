"""Coordinate systems, and the way from one to longitude and latitude."""

from typing import Any

import numpy as np
import pyproj

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import name

WGS_84 = pyproj.CRS("OGC:CRS84")
LIKE_WGS_84 = {4326, 4979, 4258, 4269, 4283, 7844}
"""EPSG codes of degrees that are within metres of WGS 84, and are taken as they are."""
OUT_OF_USE_DEG = 5.0
"""A position that is this far beyond where its coordinate system is used cannot be in that system."""


def coordinate_system(value: Any) -> pyproj.CRS:
    """From whatever PROJ takes: `EPSG:27700`, `27700`, a name, WKT or a PROJ string."""
    text = name(value).strip()
    if text.upper().endswith("CRS84"):
        return WGS_84
    try:
        crs = pyproj.CRS(f"EPSG:{text}" if text.isdigit() else text).to_2d()
        if crs.to_epsg(100) in LIKE_WGS_84:
            return WGS_84
        if not (crs.is_geographic or crs.is_projected):
            raise InputError(f"the coordinate system '{crs.name}' is not one of a map of the Earth")
        _to_wgs_84(crs)
    except (pyproj.exceptions.ProjError, UnicodeError):
        raise InputError(
            f"'{text[:60]}' is no known coordinate system; give its code, as in EPSG:27700"
        ) from None
    return crs


def to_degrees(crs: pyproj.CRS, points: Floats) -> Floats:
    """Rows of `[lon, lat]` on WGS 84, from rows of `[east, north]`. Not finite where there is none."""
    if crs is WGS_84:
        return points
    return np.column_stack(_to_wgs_84(crs).transform(*points.T.tolist()))


def is_used_at(crs: pyproj.CRS, lon_lat: Floats) -> bool:
    """Whether a place is in or near the part of the world for which `crs` was made."""
    if (use := crs.area_of_use) is None or not np.isfinite(lon_lat).all():
        return bool(np.isfinite(lon_lat).all())
    lon, lat = lon_lat
    width = use.east - use.west + (360 if use.east < use.west else 0)
    in_longitude = (lon - use.west + OUT_OF_USE_DEG) % 360 <= width + 2 * OUT_OF_USE_DEG
    return bool(in_longitude and use.south - OUT_OF_USE_DEG <= lat <= use.north + OUT_OF_USE_DEG)


def _to_wgs_84(crs: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, WGS_84, always_xy=True)
