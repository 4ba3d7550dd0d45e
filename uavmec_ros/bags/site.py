"""Terrain, buildings and the zones' heights as JSON values, so that a bag needs no other file."""

import base64
import math
import zlib
from typing import Any

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import Terrain

MAX_BYTES = 2**28
"""The most that one array may expand to."""


def site_to_json(airspace: Airspace) -> dict[str, Any]:
    site: dict[str, Any] = {}
    if len(airspace.layers):
        site["zone_heights_m"] = [
            [floor, None if ceiling == math.inf else ceiling] for _, (floor, ceiling) in airspace.zones
        ]
    if isinstance(ground := airspace.ground, Terrain):
        site["terrain"] = {
            "cells": _packed(ground.cells),
            "rows": len(ground.cells),
            "to_cell": ground.to_cell,
        }
    if (buildings := airspace.buildings) is not None:
        footprints = shapely.to_wkb(shapely.geometrycollections(buildings.footprints))
        site["buildings"] = {
            "footprints": _packed(footprints),
            "bottom_m": _packed(buildings.bottom_m),
            "top_m": _packed(buildings.top_m),
        }
    return site


def site_from_json(site: dict[str, Any]) -> dict[str, Any]:
    """As arguments of Airspace. Raises ValueError, among others, for what `site_to_json` did not write."""
    heights_m = site.get("zone_heights_m", ())
    arguments: dict[str, Any] = {
        "zone_heights_m": [(float(floor), float(top or math.inf)) for floor, top in heights_m]
    }
    if terrain := site.get("terrain"):
        cells = _floats(terrain["cells"]).reshape(terrain["rows"], -1)
        to_cell = np.reshape(terrain["to_cell"], (2, 6)).astype(float)
        if not (cells.size and np.isfinite(cells).all() and np.isfinite(to_cell).all()):
            raise ValueError("the terrain has gaps")
        arguments["ground"] = Terrain(cells, to_cell)
    if buildings := site.get("buildings"):
        footprints = shapely.get_parts(shapely.from_wkb(_unpacked(buildings["footprints"])))
        bottom_m, top_m = _floats(buildings["bottom_m"]), _floats(buildings["top_m"])
        if not 0 < len(footprints) == len(bottom_m) == len(top_m) or not np.all(shapely.area(footprints) > 0):
            raise ValueError("the buildings do not fit their heights")
        arguments["buildings"] = Buildings(footprints, bottom_m, top_m)
    return arguments


def _packed(data: Floats | bytes) -> str:
    """Deflated, in base 64. Numbers are little-endian doubles."""
    return base64.b64encode(
        zlib.compress(data if isinstance(data, bytes) else data.astype("<f8").tobytes())
    ).decode()


def _unpacked(text: str) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), MAX_BYTES)


def _floats(text: str) -> Floats:
    return np.frombuffer(_unpacked(text), "<f8").astype(float)
