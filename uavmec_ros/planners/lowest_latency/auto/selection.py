"""Compiled selection of the largest few of many values."""

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import kernel


@kernel
def largest(values: Floats, floor: float, wanted: int, chosen: Ints) -> int:
    """Fill `chosen` with the indices of the `wanted` largest `values` above `floor`; return how many.

    This is Hoare's quickselect, so they come in no order. `chosen` is as long as `values`.
    """
    count = 0
    for index in range(len(values)):
        chosen[count] = index
        count += values[index] > floor
    if count <= wanted:
        return count
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[chosen[wanted]], low, high
        while left <= right:
            while values[chosen[left]] > pivot:
                left += 1
            while values[chosen[right]] < pivot:
                right -= 1
            if left <= right:
                chosen[left], chosen[right] = chosen[right], chosen[left]
                left, right = left + 1, right - 1
        if right < wanted:
            low = left
        if wanted < left:
            high = right
    return wanted
