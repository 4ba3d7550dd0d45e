"""Compiled: the most that a UAV at each of many sites can save, once its devices are paid their prices."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import kernel
from uavmec_ros.planners.lowest_latency.auto.selection import largest


@kernel
def takings(
    starts: Ints,
    device: Ints,
    net_s: Floats,
    cycles: Floats,
    s_per_cycle: Floats,
    places: Ints,
    weight: Floats,
    taken: Floats,
) -> Floats:
    """For each site and each way to load a UAV, the sum of its `places` greatest positive gains.

    The pairs from `starts[site]` to the next start are the site's. A pair gains its `net_s` less the
    computing of its `device`. Each device that is picked has `weight[site, way]` added to its `taken`.
    A way of zero weight is skipped.
    """
    total_s = np.zeros(weight.shape)
    gain_s, chosen = np.empty(len(cycles)), np.empty(len(cycles), np.intp)
    for site in range(len(starts) - 1):
        first, pairs = starts[site], starts[site + 1] - starts[site]
        for way in range(len(places)):
            if weight[site, way] == 0:
                continue
            for pair in range(pairs):
                gain_s[pair] = net_s[first + pair] - cycles[device[first + pair]] * s_per_cycle[way]
            for pick in range(largest(gain_s[:pairs], 0.0, places[way], chosen)):
                total_s[site, way] += gain_s[chosen[pick]]
                taken[device[first + chosen[pick]]] += weight[site, way]
    return total_s
