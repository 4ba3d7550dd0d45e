"""Many bisections at once."""

from collections.abc import Callable

import numpy as np

from uavmec_ros.model.arrays import Ints, Mask


def largest_passing(passes: Callable[[Ints], Mask], searches: int, most: int) -> Ints:
    """For each of several searches, the largest count up to `most` that passes; 0 if none does.

    Args:
        passes: Takes a count from 1 to `most` for each search, shape (searches,), and says which pass.
            Whenever a count passes, every smaller one must.
        searches: How many there are.
        most: The greatest count to try.
    """
    counts = np.zeros(searches, np.intp)
    for bit in reversed(range(most.bit_length())):
        tried = np.minimum(counts + 2**bit, most)
        counts = np.where(passes(tried), tried, counts)
    return counts
