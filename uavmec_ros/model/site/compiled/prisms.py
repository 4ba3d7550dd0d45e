"""Distances to buildings, and lines of sight among them. Points are rows of `[x, y]` or `[x, y, z]`."""

import math

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.compiling.decorators import inlined, kernel, lean
from uavmec_ros.model.site.buildings import Prisms

LOOK_AHEAD_M = 12.0
"""Along a leg, buildings are looked for this far beyond the clearance. That is then the longest stride."""
LEAST_STRIDE_M = 0.1
"""Between two points this close, a leg comes under a millimetre nearer to a corner that is 2 m away."""
THINNEST_M = 1e-4
"""The width of a line of sight that does not wander."""

Line = tuple[float, float, float, float, float, float, float]
"""Its start's x, y and z; its bearing's east and north; its length on the ground; and its rise."""


@kernel
def distances(prisms: Prisms, points: Floats, most_m: float) -> Floats:
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = _distance(prisms, points[i, 0], points[i, 1], points[i, 2], most_m)
    return result


@kernel
def legs_clear(prisms: Prisms, starts: Floats, ends: Floats, clearance_m: float) -> Mask:
    """By sphere tracing: from each point, stride as far as its distance leaves to spare."""
    result = np.empty(len(starts), np.bool_)
    for i in range(len(starts)):
        x, y, z = starts[i, 0], starts[i, 1], starts[i, 2]
        east_m, north_m, up_m = ends[i, 0] - x, ends[i, 1] - y, ends[i, 2] - z
        length_m = math.sqrt(east_m**2 + north_m**2 + up_m**2)
        share = 0.0
        while True:
            here = x + share * east_m, y + share * north_m, z + share * up_m
            spare_m = _distance(prisms, here[0], here[1], here[2], clearance_m + LOOK_AHEAD_M) - clearance_m
            if spare_m <= 0 or not share < 1:
                break
            share = min(share + max(spare_m, LEAST_STRIDE_M) / length_m, 1.0)
        result[i] = spare_m > 0
    return result


@kernel
def highest_roofs(prisms: Prisms, points: Floats, radius_m: float, among: Mask) -> Floats:
    result = np.empty(len(points))
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        highest_m = -math.inf
        west, east = _cells(prisms, x - prisms.west_m, radius_m, prisms.columns)
        south, north = _cells(prisms, y - prisms.south_m, radius_m, prisms.rows)
        for column in range(west, east):
            first = prisms.first_listed[column * prisms.rows + south]
            for prism in prisms.listed[first : prisms.first_listed[column * prisms.rows + north]]:
                higher = among[prism] and prisms.top_m[prism] > highest_m
                if higher and _ground_distance(prisms, prism, x, y, radius_m) < radius_m:
                    highest_m = prisms.top_m[prism]
        result[i] = highest_m
    return result


@kernel
def hidden(prisms: Prisms, starts: Floats, ends: Floats, aside_m: float, vertical_m: float) -> Mask:
    """Whether a prism cuts the line from each start to any point in a box round its end."""
    result = np.empty(len(starts), np.bool_)
    tried_by = np.full(len(prisms.top_m), -1)  # the last line that each prism was tried against
    for i in range(len(starts)):
        east_m, north_m = ends[i, 0] - starts[i, 0], ends[i, 1] - starts[i, 1]
        length_m = math.sqrt(east_m**2 + north_m**2)
        east, north = (east_m / length_m, north_m / length_m) if length_m > 0 else (1.0, 0.0)
        line = starts[i, 0], starts[i, 1], starts[i, 2], east, north, length_m, ends[i, 2] - starts[i, 2]
        unknown = not math.isfinite(length_m + line[6])
        result[i] = unknown or _is_hidden(prisms, line, max(aside_m, THINNEST_M), vertical_m, tried_by, i)
    return result


@lean
def _is_hidden(prisms: Prisms, line: Line, aside_m: float, vertical_m: float, tried_by: Ints, i: int) -> bool:
    """Walk the line a cell's length at a time from its start, near which most are cut."""
    x, y, z, east, north, length_m, rise_m = line
    strides = int(length_m / prisms.cell_m) + 1
    half_m = length_m / strides / 2
    for stride in range(strides):
        first, last = stride / strides, (stride + 1) / strides
        lowest_m = z + min(first * (rise_m - vertical_m), last * (rise_m - vertical_m))
        along_m = (2 * stride + 1) * half_m
        wide_m, high_m = half_m * abs(east) + 1.5 * last * aside_m, half_m * abs(north) + 1.5 * last * aside_m
        west_cell, east_cell = _cells(prisms, x + along_m * east - prisms.west_m, wide_m, prisms.columns)
        south_cell, north_cell = _cells(prisms, y + along_m * north - prisms.south_m, high_m, prisms.rows)
        for column in range(west_cell, east_cell):
            for cell in range(column * prisms.rows + south_cell, column * prisms.rows + north_cell):
                for entry in range(prisms.first_listed[cell], prisms.first_listed[cell + 1]):
                    prism = prisms.listed[entry]
                    if prisms.top_m[prism] <= lowest_m:
                        break
                    if tried_by[prism] != i:
                        tried_by[prism] = i
                        if _cuts(prisms, prism, line, aside_m, vertical_m):
                            return True
    return False


@inlined
def _cuts(prisms: Prisms, prism: int, line: Line, aside_m: float, vertical_m: float) -> bool:
    x, y, z, east, north, length_m, rise_m = line
    circles = prisms.circles
    if abs((circles[prism, 1] - y) * east - (circles[prism, 0] - x) * north) > circles[prism, 2] + aside_m:
        return False
    if length_m > 2 * aside_m:
        first, last = _shares_over(prisms, prism, line, aside_m)
    else:  # it may lean any way
        reach_m = length_m + aside_m
        first, last = _ground_distance(prisms, prism, x, y, 2 * reach_m) / reach_m, 1.0
    lowest_m = z + min(first * (rise_m - vertical_m), last * (rise_m - vertical_m))
    highest_m = z + max(first * (rise_m + vertical_m), last * (rise_m + vertical_m))
    return first <= last and lowest_m < prisms.top_m[prism] and highest_m > prisms.bottom_m[prism]


@inlined
def _shares_over(prisms: Prisms, prism: int, line: Line, aside_m: float) -> tuple[float, float]:
    """From what share of its way to what share the line may be over a footprint; reversed if it never is.

    The lines to all the ends form a wedge, to which each edge is clipped (Liang and Barsky).
    """
    x, y, _, east, north, length_m, _ = line
    edges = prisms.edges
    spread = aside_m / (length_m - aside_m)
    first, last = math.inf, -math.inf
    starts_inside = ends_inside = False
    for edge in range(prisms.first_edge[prism], prisms.first_edge[prism + 1]):
        left_0 = (edges[edge, 1] - y) * east - (edges[edge, 0] - x) * north
        left_1 = (edges[edge, 3] - y) * east - (edges[edge, 2] - x) * north
        if min(left_0, left_1) > 3 * aside_m or max(left_0, left_1) < -3 * aside_m:
            continue
        ahead_0 = (edges[edge, 0] - x) * east + (edges[edge, 1] - y) * north
        ahead_1 = (edges[edge, 2] - x) * east + (edges[edge, 3] - y) * north
        if (left_0 > 0) != (left_1 > 0):
            crossing_m = ahead_0 + (ahead_1 - ahead_0) * left_0 / (left_0 - left_1)
            starts_inside ^= crossing_m > 0
            ends_inside ^= crossing_m > length_m
        low, high = _clipped(0.0, 1.0, left_0 - spread * ahead_0, left_1 - spread * ahead_1)
        low, high = _clipped(low, high, -left_0 - spread * ahead_0, -left_1 - spread * ahead_1)
        low, high = _clipped(low, high, ahead_0 - length_m - aside_m, ahead_1 - length_m - aside_m)
        if low <= high:
            one_m, other_m = ahead_0 + low * (ahead_1 - ahead_0), ahead_0 + high * (ahead_1 - ahead_0)
            first = min(first, min(one_m, other_m) / (length_m + aside_m))
            last = max(last, min(max(one_m, other_m) / (length_m - aside_m), 1.0))
    return 0.0 if starts_inside else first, 1.0 if ends_inside else last


@inlined
def _clipped(low: float, high: float, at_0: float, at_1: float) -> tuple[float, float]:
    """The part of an interval in which a linear function, given at 0 and at 1, is not positive."""
    if at_0 > 0 and at_1 > 0:
        return 1.0, 0.0
    if at_0 > 0:
        return max(low, at_0 / (at_0 - at_1)), high
    return low, min(high, at_0 / (at_0 - at_1)) if at_1 > 0 else high


@lean
def _distance(prisms: Prisms, x: float, y: float, z: float, most_m: float) -> float:
    if math.isnan(x + y + z):
        return 0.0
    least_m = most_m
    west, east = _cells(prisms, x - prisms.west_m, most_m, prisms.columns)
    south, north = _cells(prisms, y - prisms.south_m, most_m, prisms.rows)
    for column in range(west, east):
        first = prisms.first_listed[column * prisms.rows + south]
        for entry in range(first, prisms.first_listed[column * prisms.rows + north]):
            prism = prisms.listed[entry]
            vertical_m = max(z - prisms.top_m[prism], prisms.bottom_m[prism] - z, 0.0)
            if vertical_m < least_m:
                ground_m = _ground_distance(prisms, prism, x, y, least_m)
                least_m = min(least_m, math.sqrt(ground_m**2 + vertical_m**2))
    return least_m


@inlined
def _ground_distance(prisms: Prisms, prism: int, x: float, y: float, most_m: float) -> float:
    """From a point to a footprint, and 0 inside it. Beyond `most_m`, it may be given as that."""
    circles, edges = prisms.circles, prisms.edges
    if (x - circles[prism, 0]) ** 2 + (y - circles[prism, 1]) ** 2 > (circles[prism, 2] + most_m) ** 2:
        return most_m
    least_m2 = math.inf
    inside = False
    for edge in range(prisms.first_edge[prism], prisms.first_edge[prism + 1]):
        from_x, from_y = x - edges[edge, 0], y - edges[edge, 1]
        east_m, north_m = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
        if (edges[edge, 1] > y) != (edges[edge, 3] > y):
            inside ^= from_x < from_y * east_m / north_m
        along = min(max((from_x * east_m + from_y * north_m) / (east_m**2 + north_m**2 + 1e-30), 0.0), 1.0)
        least_m2 = min(least_m2, (from_x - along * east_m) ** 2 + (from_y - along * north_m) ** 2)
    return 0.0 if inside else math.sqrt(least_m2)


@inlined
def _cells(prisms: Prisms, centre_m: float, radius_m: float, count: int) -> tuple[int, int]:
    """The range of columns, or of rows, within `radius_m` of a point that is `centre_m` from the corner."""
    if math.isnan(centre_m):
        return 0, 0
    first = (centre_m - radius_m) / prisms.cell_m
    stop = (centre_m + radius_m) / prisms.cell_m + 1
    return int(min(max(first, 0), count)), int(min(max(stop, 0), count))
