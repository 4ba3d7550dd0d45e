"""Compiled: the largest few of many values, and with that the bound's best devices for each site."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.compiling.decorators import kernel, lean

Pairs = tuple[Ints, Ints, Floats]
"""Of a site and a device, sorted by site: where each site's pairs start, shape (sites + 1,); each pair's
device; and the seconds that it gains before its computing is counted."""


@lean
def largest(values: Floats, floor: float, wanted: int, chosen: Ints) -> int:
    """Fill `chosen` with the indices of the `wanted` largest `values` above `floor`; return how many.

    This is Hoare's quickselect, so they come in no order. `chosen` is as long as `values`.
    """
    count = 0
    for index, value in enumerate(values):
        chosen[count] = index
        if value > floor:
            count += 1
    low, high = 0, count - 1
    while low <= wanted <= high:
        pivot = values[chosen[wanted]]
        left, right = low, high
        while left <= right:
            while values[chosen[left]] > pivot:
                left += 1
            while values[chosen[right]] < pivot:
                right -= 1
            if left <= right:
                chosen[left], chosen[right] = chosen[right], chosen[left]
                left += 1
                right -= 1
        if right < wanted:
            low = left
        if wanted < left:
            high = right
    return min(count, wanted)


@kernel
def solve_subproblems(
    pairs: Pairs, cycles: Floats, classes: tuple[Floats, Ints], weight: Floats
) -> tuple[Floats, Floats]:
    """Let a UAV of each class, alone at each site, pick the devices from which it gains most.

    Args:
        pairs: The devices from which each site may pick.
        cycles: Of each device's task.
        classes: The seconds per cycle and the capacity, each of shape (speeds, loads).
        weight: Of each subproblem, shape (sites, speeds, loads). One of weight 0 is skipped.

    Returns:
        The gain of each subproblem, shaped like `weight`; and for each device, the weight that picks it.
    """
    starts, device, net_s = pairs
    s_per_cycle, capacity = classes
    value_s = np.zeros(weight.shape)
    picked = np.zeros(len(cycles))
    gain_s = np.empty(len(cycles))
    chosen = np.empty(len(cycles), np.intp)
    for site, speed, load in np.ndindex(weight.shape):
        if weight[site, speed, load] > 0:
            first, count = starts[site], starts[site + 1] - starts[site]
            for pair in range(count):
                gain_s[pair] = net_s[first + pair] - cycles[device[first + pair]] * s_per_cycle[speed, load]
            for pair in chosen[: largest(gain_s[:count], 0.0, int(capacity[speed, load]), chosen)]:
                value_s[site, speed, load] += gain_s[pair]
                picked[device[first + pair]] += weight[site, speed, load]
    return value_s, picked
