"""Take one corner from a fence's polygon, in a way that never lets a vehicle fly anywhere new.

This is a step of Visvalingam and Whyatt's simplification, kept to one side of the line. shapely's `simplify`
moves a line to either side, and knows nothing of the routes.
"""

from collections.abc import Callable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats

STRAIGHT_M2 = 1e-9
"""A corner whose triangle is smaller than this is rounding noise in a straight side."""


def without_a_corner(
    polygon: shapely.Polygon, inclusion: bool, may_lose: Callable[[BaseGeometry], bool]
) -> shapely.Polygon | None:
    """`polygon` with one corner fewer: smaller if it is an inclusion, and else larger.

    Of four corners in a row, `a b c d`, either `b` is cut off, or `b` and `c` give way to the point where the
    lines `a b` and `c d` meet. Each takes a triangle from the allowed side. The smallest triangle that
    `may_lose` accepts is taken. Returns None if there is none.
    """
    b = shapely.get_coordinates(polygon)[:-1]
    if len(b) == 3:
        return None
    if polygon.exterior.is_ccw != inclusion:
        b = b[::-1]  # the allowed side is now on the left
    a, c, d = (np.roll(b, shift, axis=0) for shift in (1, -1, -2))
    meeting = _meeting_points(a, b, c, d)

    cuts, meetings = np.stack([b, c, a], axis=1), np.stack([b, c, meeting], axis=1)
    triangles = np.vstack([cuts, meetings])
    replacements = np.vstack([c, meeting])  # for `b` and `c`
    lost_m2 = _cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2
    on_the_left = np.flatnonzero(lost_m2 > -STRAIGHT_M2)

    for move in on_the_left[np.argsort(lost_m2[on_the_left], kind="stable")]:
        if not may_lose(shapely.polygons(triangles[move])):
            continue
        others = np.roll(b, -move, axis=0)[2:]
        ring = shapely.linearrings(np.vstack([replacements[move], others]))
        if ring.is_simple and ring.is_ccw == inclusion:  # or the triangle holds another corner
            return shapely.Polygon(ring)
    return None


def _meeting_points(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Where each line `a b` meets its line `c d`, shape (corners, 2).

    It is NaN if that is farther from `b` than the polygon is wide, as for sides that are nearly parallel.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = _cross(c - b, d - c) / _cross(b - a, d - c)
        offsets = steps[:, None] * (b - a)
    width_m = np.linalg.norm(np.ptp(b, axis=0))
    near = np.linalg.norm(offsets, axis=1) <= width_m
    return np.where(near[:, None], b + offsets, np.nan)


def _cross(u: Floats, v: Floats) -> Floats:
    return u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
