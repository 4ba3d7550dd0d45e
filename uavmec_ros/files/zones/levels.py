"""A zone's floor and ceiling as heights above the ground, on the safe side."""

import math
from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.zones.drawn import DrawnZone
from uavmec_ros.model.site.ground import Terrain
from uavmec_ros.model.site.layers import EVERY_HEIGHT

GEOID_M = (-107.0, 86.0)
"""The sea lies between these heights above the WGS 84 ellipsoid, everywhere."""


@dataclass(frozen=True)
class SeaLevel:
    """A scenario's terrain, and how high its z = 0 is above the sea."""

    terrain: Terrain
    datum_m: float


def needs_terrain(zone: DrawnZone) -> bool:
    return (zone.floor.reference != "AGL" and zone.floor.metres > 0) or zone.ceiling.reference != "AGL"


def heights_m(zone: DrawnZone, shape: BaseGeometry, sea: SeaLevel | None) -> tuple[float, float]:
    """The floor and the ceiling above the ground.

    A limit above the sea counts from the highest ground under `shape` if it is a floor, and from the lowest
    if it is a ceiling. Without terrain it is no limit, since the ground may be at any height.
    """
    floor_m, ceiling_m = zone.floor.metres, zone.ceiling.metres
    lowest_m, highest_m = -math.inf, math.inf
    if sea is not None and needs_terrain(zone):
        lowest_m, highest_m = sea.datum_m + np.array(
            sea.terrain.extremes_within_m(np.reshape(shape.bounds, (2, 2)))
        )
    if zone.floor.reference != "AGL":
        floor_m -= highest_m + (GEOID_M[1] if zone.floor.reference == "WGS84" else 0)
    if zone.ceiling.reference != "AGL":
        ceiling_m -= lowest_m + (GEOID_M[0] if zone.ceiling.reference == "WGS84" else 0)
    floor_m = max(floor_m, 0.0)
    return (float(floor_m), float(ceiling_m)) if floor_m < ceiling_m else EVERY_HEIGHT
