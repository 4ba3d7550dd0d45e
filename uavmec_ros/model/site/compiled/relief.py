"""Elevations, and straight lines over them. Points are rows of `[x, y]` or `[x, y, z]`."""

import math

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.compiling.decorators import inlined, kernel, lean
from uavmec_ros.model.site.ground import Relief

SAMPLE_M = 2.0
"""A leg's height is looked at this often."""
GRAZE_M = 0.01
"""A line of sight may dip this far into the ground, so that one can start on it."""
LEAST_STEP = 1e-7
"""As a share of a line of sight. It carries the march over the side of a cell."""


@kernel
def elevations(relief: Relief, points: Floats) -> Floats:
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = _elevation(relief, points[i, 0], points[i, 1])
    return result


@kernel
def heights_along(relief: Relief, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest height of each leg."""
    least, greatest = np.empty(len(starts)), np.empty(len(starts))
    for i in range(len(starts)):
        length_m = math.hypot(ends[i, 0] - starts[i, 0], ends[i, 1] - starts[i, 1])
        steps = int(length_m / SAMPLE_M) + 1 if math.isfinite(length_m) else 1
        least[i] = greatest[i] = _height(relief, starts, ends, i, 0.0)
        for step in range(1, steps + 1):
            height_m = _height(relief, starts, ends, i, step / steps)
            least[i] = min(least[i], height_m)
            greatest[i] = max(greatest[i], height_m)
    return least, greatest


@kernel
def hidden(relief: Relief, starts: Floats, ends: Floats) -> Mask:
    """Whether each line goes through the ground."""
    result = np.empty(len(starts), np.bool_)
    for i in range(len(starts)):
        result[i] = _is_hidden(relief, starts, ends, i)
    return result


@lean
def _is_hidden(relief: Relief, starts: Floats, ends: Floats, i: int) -> bool:
    """March from cell to cell, in each of which the height is a parabola; and leap where it is great."""
    row, column = _cell(relief, starts[i, 0], starts[i, 1])
    last_row, last_column = _cell(relief, ends[i, 0], ends[i, 1])
    length_m = math.hypot(ends[i, 0] - starts[i, 0], ends[i, 1] - starts[i, 1])
    fastest_fall_m = max(relief.steepest * length_m - (ends[i, 2] - starts[i, 2]), 1e-9)
    share = 0.0
    while share < 1:
        leaves = min(_next_side(row, last_row, share), _next_side(column, last_column, share), 1.0)
        first = _height(relief, starts, ends, i, share)
        middle = _height(relief, starts, ends, i, (share + leaves) / 2)
        last = _height(relief, starts, ends, i, leaves)
        if not _least_of_parabola(first, middle, last) >= -GRAZE_M:
            return True
        share = leaves + max(last / fastest_fall_m, LEAST_STEP)
    return False


@inlined
def _next_side(first: float, last: float, share: float) -> float:
    """The next share of the way at which a coordinate that runs from `first` to `last` is whole."""
    if first == last:
        return math.inf
    here = first + share * (last - first)
    side = np.floor(here) + 1 if last > first else np.ceil(here) - 1
    return (side - first) / (last - first)


@inlined
def _least_of_parabola(first: float, middle: float, last: float) -> float:
    """Between its first and its last point."""
    bend = 2 * (first - 2 * middle + last)
    slope = last - first - bend
    if 0 < -slope < 2 * bend:
        return first - slope * slope / (4 * bend)
    return min(first, last)


@inlined
def _height(relief: Relief, starts: Floats, ends: Floats, i: int, share: float) -> float:
    x = starts[i, 0] + share * (ends[i, 0] - starts[i, 0])
    y = starts[i, 1] + share * (ends[i, 1] - starts[i, 1])
    return starts[i, 2] + share * (ends[i, 2] - starts[i, 2]) - _elevation(relief, x, y)


@inlined
def _elevation(relief: Relief, x: float, y: float) -> float:
    cells = relief.cells
    row, column = _cell(relief, x, y)
    if math.isnan(row + column):
        return math.nan
    row = min(max(row, 0.0), cells.shape[0] - 1)
    column = min(max(column, 0.0), cells.shape[1] - 1)
    r, c = int(row), int(column)
    next_r, next_c = min(r + 1, cells.shape[0] - 1), min(c + 1, cells.shape[1] - 1)
    in_row = cells[r, c] + (column - c) * (cells[r, next_c] - cells[r, c])
    in_next_row = cells[next_r, c] + (column - c) * (cells[next_r, next_c] - cells[next_r, c])
    return in_row + (row - r) * (in_next_row - in_row)


@inlined
def _cell(relief: Relief, x: float, y: float) -> tuple[float, float]:
    k = relief.to_cell
    row = k[0, 0] + x * (k[0, 1] + x * k[0, 3] + y * k[0, 4]) + y * (k[0, 2] + y * k[0, 5])
    column = k[1, 0] + x * (k[1, 1] + x * k[1, 3] + y * k[1, 4]) + y * (k[1, 2] + y * k[1, 5])
    return row, column
