"""Shares of a home that take the map into account, for the bound.

The airspace is cut into square cells. A UAV anywhere in a cell hears a device no better than from the
cell's nearest point, which limits the crowd that the device can be part of there. Given any weights on the
devices, no home can then collect more than the heaviest such crowd of any cell, so the weights over that
are shares. Multiplicative updates move weight to the devices that the heavy crowds miss, which approaches
the dual of the linear relaxation of covering the devices with crowds.
"""

from collections.abc import Callable

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.fewest_uavs.auto.ledger import kernel
from uavmec_ros.planners.fewest_uavs.auto.optimism import Optimism, crowd_classes

PAIRS_PER_DEVICE = 500
MOST_PAIRS = 250_000
ROUNDS = 80


def coverage_shares(optimism: Optimism, to_beat: int, stop: Callable[[], bool]) -> Floats:
    """A share of a home for each of `optimism.devices`.

    Their sum grows until `stop` comes true, or until it is clear that it will stay below `to_beat`.
    """
    rows, cells, seats = _pairs(optimism)
    seats = np.minimum(seats, np.bincount(cells)[cells])
    smallest, largest = crowd_classes(int(seats.max(initial=1)))
    count = len(optimism.devices)
    starts, classes = np.searchsorted(rows, np.arange(count + 1)), np.searchsorted(smallest, seats, "right")
    room = np.tile(largest, (cells.max(initial=0) + 1, 1))
    weights, best = 1 / optimism.seats, np.zeros(count)
    for done in np.linspace(0, 1, min(ROUNDS, ROUNDS * MOST_PAIRS // max(len(rows), 1) + 1)):
        order, crowds, cover = np.argsort(-weights, kind="stable"), np.zeros(room.shape), np.zeros(count)
        _gather(order, starts, cells, classes, room.copy(), weights, crowds, True)
        heaviest = max(crowds.max(), weights.max())
        weights, crowds = weights / heaviest, crowds / heaviest
        best = max(best, weights, key=np.sum)
        if stop() or (done > 0.1 and best.sum() < (0.6 + done / 2.5) * to_beat):
            break
        pressure = np.exp((crowds - 1) * 10 * 8**done)
        _gather(order, starts, cells, classes, room.copy(), cover, pressure, False)
        usual = np.average(cover, weights=weights) + 1e-300
        weights = weights * np.exp(0.3 * 0.07**done * (usual - cover) / (usual + cover))
    return best


@kernel
def _gather(
    order: Ints,
    starts: Ints,
    cells: Ints,
    classes: Ints,
    room: Ints,
    of_device: Floats,
    of_crowd: Floats,
    to_crowds: bool,
) -> None:
    """Fill a crowd for each cell and class with devices in `order`, and sum values one way or the other."""
    for i in order:
        value = of_device[i]
        for pair in range(starts[i], starts[i + 1]):
            cell = cells[pair]
            for size in range(classes[pair] - 1, -1, -1):
                if room[cell, size] == 0:  # and so are the smaller crowds, which more devices may join
                    break
                room[cell, size] -= 1
                if to_crowds:
                    of_crowd[cell, size] += value
                else:
                    value += of_crowd[cell, size]
        of_device[i] = value


def _pairs(optimism: Optimism) -> tuple[Ints, Ints, Ints]:
    """Each device with each cell from which it might be served, by device, and its largest crowd there."""
    airspace, reach_m = optimism.scenario.airspace, optimism.reach_m[:, None]
    corner, far_corner = airspace.bounds + np.array([[-2 * EDGE_M], [2 * EDGE_M]])
    xy = optimism.scenario.devices.xy[optimism.devices] - corner
    low_m, high_m = (np.clip(xy + sign * reach_m, 0, far_corner - corner) for sign in (-1, 1))
    budget = max(min(PAIRS_PER_DEVICE * len(xy), MOST_PAIRS), 9 * len(xy))
    side_m = max(np.sqrt(np.prod(high_m - low_m, axis=1).sum() / budget), EDGE_M)
    while True:
        low = (low_m // side_m).astype(np.intp)
        span = (high_m // side_m).astype(np.intp) - low + 1
        if (counts := span.prod(axis=1)).sum() <= budget:
            break
        side_m *= 1.1

    rows = np.repeat(np.arange(len(xy)), counts)
    place = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    grid = low[rows] + np.column_stack(np.divmod(place, span[rows, 1]))
    gap_m = (np.abs((grid + 0.5) * side_m - xy[rows]) - side_m / 2).clip(0)
    seats = optimism.seats_at(rows, optimism.upload_s(rows, np.hypot(*gap_m.T)))
    rows, grid, seats = rows[seats > 0], grid[seats > 0], seats[seats > 0]
    _, example, cells = np.unique(grid @ [1, grid.max(initial=0) + 1], return_index=True, return_inverse=True)
    south_west = corner + grid[example] * side_m - 2 * EDGE_M
    shapely.prepare(airspace.free)
    boxes = shapely.box(*south_west.T, *(south_west + side_m + 4 * EDGE_M).T)
    inside = shapely.intersects(airspace.free, boxes)[cells]
    return rows[inside], cells[inside], seats[inside]
