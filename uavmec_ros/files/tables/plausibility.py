"""Signs that x and y are not metres from the origin, and that a few rows are astray."""

from enum import IntEnum

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.site.geodesy import Origin

HUDDLE_M = 3.0
"""No swarm is flown for devices that are typically this near to their middle."""
OFF_CENTRE = 5.0
"""Metres gather round their origin. Degrees lie more than this many times their own spread from zero."""
LOCAL_M, FAR_M = 5_000.0, 50_000.0
"""Eastings and northings with no point within the first of zero, and any x and y with none within the
second, are a national grid's."""
STRAY_SHARE, STRAY_FACTOR, STRAY_GAP_M = 0.25, 5.0, 2_000.0
"""At most this share of the rows is astray: those that are so many times, and so much, farther from the
middle than all the rest."""


class Likelihood(IntEnum):
    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    SURE = 3


def degrees(xy: Floats, origin: Origin | None, from_gis: bool) -> Likelihood:
    """That x and y are a longitude and a latitude, in either order.

    Args:
        xy: Shape (rows, 2).
        origin: The scenario's, if it has one.
        from_gis: Whether the table has a column that only a GIS writes.
    """
    if 0 < np.ptp(xy, axis=0).max() < 1 and np.abs(xy).max() <= 180 and _finer_than(xy, 3):
        return Likelihood.SURE
    known = _known(xy)
    places = known[(np.abs(known).max(axis=1) <= 180) & (np.abs(known).min(axis=1) <= 90)]
    if len(places) < (1 - STRAY_SHARE) * len(known) or not _finer_than(places, 1):
        return Likelihood.NONE
    middle = np.median(places, axis=0)
    if from_gis or (origin is not None and _finer_than(places, 2) and _lies_near(middle, origin)):
        return Likelihood.SURE
    places = np.unique(places, axis=0)
    spread = np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1))
    if np.linalg.norm(middle) <= OFF_CENTRE * spread:
        return Likelihood.NONE
    if len(places) > 1 and spread < HUDDLE_M:
        return Likelihood.SURE if spread < HUDDLE_M / 10 else Likelihood.LIKELY
    return Likelihood.POSSIBLE if _finer_than(places, 3) else Likelihood.NONE


def national_grid(xy: Floats, titled_as_grid: bool) -> bool:
    distance_m = np.linalg.norm(_known(xy), axis=1)
    return bool(len(distance_m) and distance_m.min() > (LOCAL_M if titled_as_grid else FAR_M))


def strays(xy: Floats) -> Mask:
    """The few points, if any, that lie far beyond all the others."""
    distance_m = np.linalg.norm(xy - np.median(xy, axis=0), axis=1)
    ranked_m = np.sort(distance_m)[len(xy) - int(STRAY_SHARE * len(xy)) - 1 :]
    jumps = ranked_m[1:] > np.maximum(STRAY_FACTOR * ranked_m[:-1], ranked_m[:-1] + STRAY_GAP_M)
    return distance_m > (ranked_m[jumps.argmax()] if jumps.any() else np.inf)


def _known(xy: Floats) -> Floats:
    """Without a few like 0, 0 and -999, -999, which files give for a position that is not known."""
    placeholder = xy[:, 0] == xy[:, 1]
    return xy[~placeholder] if placeholder.mean() < 0.5 else xy


def _lies_near(pair: Floats, origin: Origin) -> bool:
    """As degrees, in either order. An origin at 0, 0 shows nothing."""
    from_origin_m = np.linalg.norm(origin.to_map(pair, pair[::-1]), axis=1)
    return bool(from_origin_m.min() < FAR_M and np.hypot(origin.lat, origin.lon) > 1)


def _finer_than(values: Floats, decimals: int) -> bool:
    return bool(np.any(values != values.round(decimals)))
