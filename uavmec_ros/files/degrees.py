"""The usual ways in which a longitude and a latitude are wrong."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.settings import MAX_DISTANCE_M

PROJECTED = "if these are projected coordinates, name their system with `crs`, as in EPSG:27700"
TOO_FAR = f"is more than {MAX_DISTANCE_M / 1000:,.0f} km from"


def impossible(lon_lat: Floats) -> Mask:
    """Which rows of `[lon, lat]` are no place on Earth."""
    return np.asarray(~(np.abs(lon_lat) <= [180, 90]).all(axis=-1))


def why_impossible(lon_lat: Floats, advice: str = PROJECTED) -> str:
    """For one such place. `advice` is for one that is not merely swapped."""
    lon, lat = lon_lat
    hint = advice if impossible(lon_lat[::-1]) else "they look swapped"
    return f"latitude {lat:.10g}, longitude {lon:.10g} is impossible; {hint}"
