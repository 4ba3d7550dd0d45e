"""Signs that x and y are not metres from the origin, and that a few rows are astray."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.site.geodesy import Origin

HUDDLE_M = 3.0
"""No swarm is flown for devices that are typically this near to their middle."""
LOCAL_M = 5_000.0
FAR_M = 50_000.0
"""Eastings and northings with no point within the first of zero, and any x and y with none within the
second, are a national grid's."""
STRAY_SHARE, STRAY_FACTOR, STRAY_GAP_M = 0.25, 5.0, 2_000.0
"""At most this share of the rows is astray: those that are so many times, and so much, farther from the
middle than all the rest."""


def surely_degrees(xy: Floats, origin: Origin | None, from_gis: bool) -> bool:
    """Whether x and y can only be a longitude and a latitude, in either order.

    Args:
        xy: Shape (rows, 2).
        origin: The scenario's, if it has one.
        from_gis: Whether the table has a column that only a GIS writes.
    """
    huddled = 0 < np.ptp(xy, axis=0).max() < 1 and np.abs(xy).max() <= 180
    if huddled and _finer_than(xy, 3):
        return True
    places = _as_degrees(xy)
    if places is None or not _finer_than(places, 1):
        return False
    middle = np.median(places, axis=0)
    if origin is not None and _finer_than(places, 2):
        from_origin_m = np.linalg.norm(origin.to_map(middle, middle[::-1]), axis=1)
        if from_origin_m.min() < FAR_M and np.hypot(origin.lat, origin.lon) > 1:
            return True
    spread = _spread(places)
    tight = spread < HUDDLE_M / 10 or (spread < HUDDLE_M and _finer_than(places, 3))
    return from_gis or bool(len(places) > 1 and tight and np.linalg.norm(middle) > 5 * spread)


def perhaps_degrees(xy: Floats) -> bool:
    """Whether they would do as degrees across a country, and are oddly fine and off-centre for metres."""
    places = _as_degrees(xy)
    if places is None or not _finer_than(places, 3):
        return False
    return bool(np.linalg.norm(np.median(places, axis=0)) > 5 * _spread(places))


def national_grid(xy: Floats, titled_as_grid: bool) -> bool:
    return bool(
        np.linalg.norm(_set(xy), axis=1).min(initial=np.inf if xy.any() else 0)
        > (LOCAL_M if titled_as_grid else FAR_M)
    )


def strays(xy: Floats) -> Mask:
    """The few points, if any, that lie far beyond all the others."""
    distance_m = np.linalg.norm(xy - np.median(xy, axis=0), axis=1)
    ranked_m = np.sort(distance_m)[len(xy) - int(STRAY_SHARE * len(xy)) - 1 :]
    jumps = ranked_m[1:] > np.maximum(STRAY_FACTOR * ranked_m[:-1], ranked_m[:-1] + STRAY_GAP_M)
    return distance_m > (ranked_m[jumps.argmax()] if jumps.any() else np.inf)


def _set(xy: Floats) -> Floats:
    """Without 0, 0, which many files give for a position that is not known."""
    return xy[xy.any(axis=1)]


def _as_degrees(xy: Floats) -> Floats | None:
    """The different points, if degrees could have those values."""
    places = _set(xy)
    if not len(places):
        return None
    greatest = np.abs(places).max(axis=0)
    return np.unique(places, axis=0) if greatest.max() <= 180 and greatest.min() <= 90 else None


def _spread(places: Floats) -> float:
    return float(np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1)))


def _finer_than(values: Floats, decimals: int) -> bool:
    return bool(np.any(values != values.round(decimals)))
