"""Shares of a home that take the map into account, for the bound.

The airspace is cut into square cells. A UAV anywhere in a cell hears a device no better than from the
cell's nearest point, which limits the group that the device can be part of there. Given any weights on the
devices, no home can then collect more than the heaviest such group of any cell, so the weights over that
are shares. Multiplicative updates move weight to the devices that the heavy groups miss, which approaches
the dual of the linear relaxation of covering the devices with groups.
"""

import math

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.compiling.decorators import lean_kernel
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.squares import distance_to_square_m, touch_airspace
from uavmec_ros.planners.fewest_uavs.auto.bound import DeviceLimits, size_classes
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS


def coverage_shares(limits: DeviceLimits, to_beat: int, budget: Budget) -> Floats:
    """A share of a home for each of `limits.devices`. The shares of every round hold; the rest is tuning.

    Their sum grows until `budget` is exhausted, or until it is clear that it will stay below `to_beat`.
    """
    devices, cells, capacity = _pairs(limits)
    capacity = np.minimum(capacity, np.bincount(cells)[cells])
    smallest, largest = size_classes(int(capacity.max(initial=1)))
    # Each cell has a row of groups: one with no room, and then one for each class of size.
    room = np.tile(np.append(0, largest), (cells.max(initial=0) + 1, 1))
    largest_group = cells * room.shape[1] + np.searchsorted(smallest, capacity, "right")
    first_pair = np.searchsorted(devices, np.arange(len(limits.devices) + 1))
    rounds = math.ceil(PARAMS.coverage_rounds * PARAMS.cell_pairs[2] / max(len(cells), PARAMS.cell_pairs[2]))
    schedule = np.geomspace(PARAMS.first_round, PARAMS.last_round, rounds)

    weights = 1 / limits.capacity
    best = np.zeros(len(weights))
    for done, (sharpness, step, pace) in enumerate(schedule):
        group_weights = np.zeros(room.shape)
        full_group = largest_group.copy()
        order = np.argsort(-weights, kind="stable")
        _fill_groups(order, first_pair, weights, full_group, room.flatten(), group_weights.ravel())
        heaviest = max(group_weights.max(), weights.max())
        weights = weights / heaviest
        best = max(best, weights, key=np.sum)
        if budget.exhausted or (done >= PARAMS.give_up_from * rounds and best.sum() < pace * to_beat):
            break

        # A device's cover is the sum, over its groups, of how near each is to the heaviest.
        nearness = np.exp(sharpness * (group_weights / heaviest - 1))
        running = nearness.cumsum(axis=1).ravel()
        cover = np.bincount(devices, running[largest_group] - running[full_group], len(weights))
        usual = np.average(cover, weights=weights) + 1e-300
        weights = weights * np.exp(step * (usual - cover) / (usual + cover))
    return best


@lean_kernel
def _fill_groups(
    order: Ints, first_pair: Ints, weights: Floats, groups: Ints, room: Ints, group_weights: Floats
) -> None:
    """Fill every group greedily with the heaviest devices that may join it, and sum their `weights`.

    Args:
        order: The devices, heaviest first.
        first_pair: Where each device's pairs start, and then where the last ends.
        weights: Of the devices.
        groups: For each pair, the largest group that the device may join. It joins that and each smaller
            one until one is full, as all below then are, and leaves that one's index here.
        room: The places in each group, which are used up.
        group_weights: Zeros, which become the sums.
    """
    for device in order:
        for pair in range(first_pair[device], first_pair[device + 1]):
            group = groups[pair]
            while room[group] > 0:
                room[group] -= 1
                group_weights[group] += weights[device]
                group -= 1
            groups[pair] = group


def _pairs(limits: DeviceLimits) -> tuple[Ints, Ints, Ints]:
    """Each device with each cell from which it might be served, sorted by device, and its capacity there."""
    airspace = limits.scenario.airspace
    corner, far_corner = airspace.bounds + np.array([[-2 * EDGE_M], [2 * EDGE_M]])
    xy = limits.scenario.devices.xy[limits.devices] - corner
    low_m, high_m = (np.clip(xy + sign * limits.reach_m[:, None], 0, far_corner - corner) for sign in (-1, 1))
    least_each, most_each, most = PARAMS.cell_pairs
    allowed = np.clip(most, least_each * len(xy), most_each * len(xy))
    side_m = max(np.sqrt(np.prod(high_m - low_m, axis=1).sum() / allowed), EDGE_M)
    while np.prod(high_m // side_m - low_m // side_m + 1, axis=1).sum() > allowed:
        side_m *= 1.1

    # Each device has a window of cells. `grid` is the column and row of each of them.
    first_cell = (low_m // side_m).astype(np.intp)
    window = (high_m // side_m).astype(np.intp) - first_cell + 1
    devices = np.repeat(np.arange(len(xy)), window.prod(axis=1))
    place = np.arange(len(devices)) - np.searchsorted(devices, devices)
    grid = first_cell[devices] + np.column_stack(np.divmod(place, window[devices, 1]))
    ground_m = distance_to_square_m(xy[devices], (grid + 0.5) * side_m, side_m / 2)
    capacity = limits.capacity_at(devices, limits.links.upload_s(limits.devices[devices], ground_m))
    _, example, cells = np.unique(grid @ [1, grid.max() + 1], return_index=True, return_inverse=True)
    inside = touch_airspace(airspace, corner + (grid[example] + 0.5) * side_m, side_m / 2)
    kept = inside[cells] & (capacity > 0)
    return devices[kept], cells[kept], capacity[kept]
