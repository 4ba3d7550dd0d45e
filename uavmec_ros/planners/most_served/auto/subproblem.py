"""The compiled subproblem of the Lagrangian bound: the most that one server can collect from a cell."""

import numpy as np

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints
from uavmec_ros.model.compiling.decorators import jitable, kernel
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.most_served.auto.coverage import Coverage, find_devices

CELL = np.dtype(
    [
        ("xy", float, 2),  # the centre of a square of positions
        ("half_m", float),
        ("min_load", float),
        ("max_load", float),  # infinite if loads are not to be cut into intervals
        ("antenna", np.intp),
        ("cpu_hz", float),
        ("capacity", np.intp),
        ("group", np.intp),  # of servers that are alike
    ]
)


@kernel
def solve_cells(
    coverage: Coverage, cells: Records, multipliers: Floats, chosen: Ints
) -> tuple[Floats, Ints, int]:
    """For each of `cells`, a sum of the devices' `multipliers` that no set served from it exceeds.

    A server's load is within the allowance of each of its devices, so their cycles over their allowances
    sum to at most 1: a knapsack, which is relaxed to fractions. As far as `chosen` has room, the devices
    that fill the knapsacks are listed there, cell after cell.

    Returns:
        Each cell's value, how many devices each has listed, and the work done.
    """
    found = coverage.found
    size, density = np.empty(len(found)), np.empty(len(found))
    values, counts = np.empty(len(cells)), np.empty(len(cells), np.intp)
    listed = work = 0
    for index, cell in enumerate(cells):
        x, y = cell.xy[0], cell.xy[1]
        count, looks = find_devices(coverage, x, y, cell.half_m, cell.antenna, cell.cpu_hz, cell.min_load)
        for row in range(count):
            fitting = min(coverage.allowance[row], cell.max_load) / coverage.cycles[found[row]]
            if coverage.alike:
                fitting = max(min(np.floor(fitting * ROUNDING), cell.capacity), 1.0)
            size[row] = 1 / fitting
            density[row] = multipliers[found[row]] * fitting
        values[index], taken = _fractional_knapsack(found, size, density, count)
        if taken > cell.capacity and not coverage.alike:  # the number of devices may be the tighter limit
            for row in range(count):
                size[row] = 1 / cell.capacity
                density[row] = multipliers[found[row]] * cell.capacity
            by_capacity, taken = _fractional_knapsack(found, size, density, count)
            values[index] = min(values[index], by_capacity)
        counts[index] = min(taken, len(chosen) - listed)
        for row in range(counts[index]):
            chosen[listed + row] = found[row]
        listed += counts[index]
        work += looks + 5 * count
    return values, counts, work


@jitable
def _fractional_knapsack(item: Ints, size: Floats, density: Floats, count: int) -> tuple[float, int]:
    """Fill a room of 1 from the first `count` items by weighted quickselect, which reorders them.

    Returns the value, and how many leading items are used.
    """
    value = 0.0
    room = 1.0
    low, high = 0, count
    while low < high and room > 0:
        # Partition into [low, denser), which beats the pivot, its equals, and [thinner, high).
        pivot = density[(low + high) // 2]
        denser = row = low
        thinner = high
        denser_size = denser_value = equal_size = 0.0
        while row < thinner:
            here = there = row
            if density[here] > pivot:
                denser_size += size[here]
                denser_value += size[here] * density[here]
                there = denser
                denser += 1
                row += 1
            elif density[here] < pivot:
                thinner -= 1
                there = thinner
            else:
                equal_size += size[here]
                row += 1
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
