"""Compiled pricing for the bound: the most that one server can collect from anywhere in a square."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import jitable, kernel
from uavmec_ros.planners.most_served.auto.cells import (
    ANTENNA,
    CPU_HZ,
    HALF_M,
    LEAST_LOAD,
    MOST_LOAD,
    SEATS,
    X,
    Y,
)
from uavmec_ros.planners.most_served.auto.reach import Reach, scan
from uavmec_ros.planners.most_served.packing import ROUNDING


@kernel
def price(reach: Reach, cells: Floats, prizes: Floats, chosen: Ints, starts: Ints) -> tuple[Floats, int]:
    """For each cell, a sum of `prizes` that no set of devices served from it exceeds; and the work done.

    A server's load is within the allowance of each of its devices, so their cycles over their allowances
    sum to at most 1: a knapsack, which is relaxed to fractions. As far as `chosen` has room, the devices
    that fill it are listed there from the cell's place in `starts`.
    """
    devices = len(prizes)
    found, size, density = np.empty(devices, np.intp), np.empty(devices), np.empty(devices)
    values, work = np.empty(len(cells)), 0
    starts[0] = 0
    for index in range(len(cells)):
        cell = cells[index]
        count, seen = scan(
            reach,
            cell[X],
            cell[Y],
            cell[HALF_M],
            int(cell[ANTENNA]),
            cell[CPU_HZ],
            cell[LEAST_LOAD],
            found,
            size,
        )
        for row in range(count):
            size[row] = reach.cycles[found[row]] / min(size[row], cell[MOST_LOAD])
            if reach.alike:
                size[row] = 1 / max(min(np.floor(ROUNDING / size[row]), cell[SEATS]), 1.0)
            density[row] = prizes[found[row]] / size[row]
        value, taken = _knapsack(found, size, density, count)
        if taken > cell[SEATS] and not reach.alike:  # the seats may be the tighter limit
            for row in range(count):
                size[row], density[row] = 1 / cell[SEATS], prizes[found[row]] * cell[SEATS]
            by_seats, taken = _knapsack(found, size, density, count)
            value = min(value, by_seats)
        taken = min(taken, len(chosen) - starts[index])
        for row in range(taken):
            chosen[starts[index] + row] = found[row]
        values[index], starts[index + 1] = value, starts[index] + taken
        work += seen + 5 * count
    return values, work


@jitable
def _knapsack(item: Ints, size: Floats, density: Floats, count: int) -> tuple[float, int]:
    """Fill a room of 1 by weighted quickselect. Returns the value, and how many leading items are used."""
    value, room, low, high = 0.0, 1.0, 0, count
    while low < high and room > 0:
        pivot, denser, row, thinner = density[(low + high) // 2], low, low, high
        denser_size = denser_value = equal_size = 0.0
        while row < thinner:
            here = row
            if density[here] > pivot:
                denser_size += size[here]
                denser_value += size[here] * density[here]
                there, denser, row = denser, denser + 1, row + 1
            elif density[here] < pivot:
                there = thinner = thinner - 1
            else:
                equal_size += size[here]
                there, row = here, row + 1
            item[here], item[there] = item[there], item[here]
            size[here], size[there] = size[there], size[here]
            density[here], density[there] = density[there], density[here]
        if denser_size > room:
            high = denser
            continue
        used = min(equal_size, room - denser_size)
        value += denser_value + used * pivot
        room -= denser_size + equal_size
        low = denser + round((thinner - denser) * used / equal_size)
    return value, low
