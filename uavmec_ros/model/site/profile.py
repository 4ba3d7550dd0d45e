"""The heights of a route, between a floor and a roof that change along it."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints

ROOM_M = 4.0
"""A bend is put this far from what calls for it, so that a round hill takes a few bends and not hundreds."""


def profile(
    along_m: Floats, floor_m: Floats, roof_m: Floats, start_m: float, goal_m: float
) -> tuple[Ints, Floats]:
    """Straight pieces that climb little: each is split where it is farthest out, as by Douglas and Peucker.

    Args:
        along_m: Rising distances along the route, at which the next two are given.
        floor_m: The least z.
        roof_m: The greatest z, which is no less.
        start_m: The z that is wanted at the first distance.
        goal_m: The same at the last.

    Returns:
        The places in `along_m` of the ends and the bends, and the z of each.
    """
    last = len(along_m) - 1
    z = {last: np.clip(goal_m, floor_m[-1], roof_m[-1]), 0: np.clip(start_m, floor_m[0], roof_m[0])}
    pieces = [(0, last)]
    while pieces:
        first, last = pieces.pop()
        between = slice(first + 1, last)
        line_m = np.interp(along_m[between], along_m[[first, last]], [z[first], z[last]])
        out_m = np.maximum(floor_m[between] - line_m, line_m - roof_m[between])
        if out_m.max(initial=0) > 1e-9:
            worst = int(out_m.argmax())
            bend = first + 1 + worst
            room_m = min(ROOM_M, (roof_m[bend] - floor_m[bend]) / 2)
            z[bend] = np.clip(line_m[worst], floor_m[bend] + room_m, roof_m[bend] - room_m)
            pieces += [(first, bend), (bend, last)]
    bends = sorted(z)
    return np.array(bends), np.array([z[bend] for bend in bends])
