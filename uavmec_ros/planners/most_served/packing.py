"""The most tasks that one server can finish in time.

A device's allowance at a server is the cycles that the server can compute between the end of the
device's upload and its deadline. Wang et al.'s eq. 10 then says that a server's load is within the
allowance of each of its devices.
"""

import heapq

import numpy as np

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints, ground_distance_m
from uavmec_ros.model.links import Links, Servers
from uavmec_ros.model.scenario import Scenario


def allowances(
    scenario: Scenario, antenna: Floats, cpu_hz: float, range_m: float, slack: float = ROUNDING
) -> tuple[Ints, Floats]:
    """The devices that an idle server could serve, and the allowance of each. Limits give way by `slack`."""
    devices = scenario.devices
    near = np.flatnonzero(ground_distance_m(devices.xy, antenna) <= range_m * slack)
    upload_s = Links(scenario, antenna, near, range_m).usable_upload_s(slack)
    allowance = cpu_hz * (devices.deadline_s[near] * slack - upload_s)
    in_time = allowance >= devices.task_bits[near] * devices.cycles_per_bit[near]
    return near[in_time], allowance[in_time]


def capacities(scenario: Scenario, servers: Servers) -> Ints:
    """How many devices each server may take. `max_devices` does not bind base stations."""
    uavs = len(servers.cpu_hz) - len(scenario.base_stations)
    most = len(scenario.devices)
    return np.where(np.arange(len(servers.cpu_hz)) < uavs, min(scenario.fleet.device_limit, most), most)


def largest_set(allowance: Floats, cycles: Floats, capacity: int) -> tuple[int, float]:
    """The size of the largest set that fits, and its least allowance. `allowance` must be falling.

    As in Moore and Hodgson's scheduling rule, the largest task is dropped whenever there are too many.
    It never fits again as the allowance falls, so one sweep is exact. numba compiles this function too.
    """
    negated = [0.0]  # a heap of the tasks held, the largest first, above an entry that stays
    load = load_cap = 0.0
    best = 0
    smallest = cycles.min()
    for row in range(len(cycles)):
        if best == capacity or allowance[row] < (best + 1) * smallest:
            break
        heapq.heappush(negated, -cycles[row])
        load += cycles[row]
        while load > allowance[row] and len(negated) > 1:
            load += heapq.heappop(negated)
        if len(negated) - 1 > best:
            best = len(negated) - 1
            load_cap = allowance[row]
    return best, load_cap


def pack(allowance: Floats, cycles: Floats, capacity: int, favoured: int = 0) -> Ints:
    """The rows of a largest set that fits. Of equal tasks, the first `favoured` rows win, then the near."""
    rows = np.flatnonzero(allowance >= cycles)
    if not len(rows) or (len(rows) <= capacity and cycles[rows].sum() <= allowance[rows].min()):
        return rows
    rows = rows[np.argsort(-allowance[rows], kind="stable")]
    count, load_cap = largest_set(allowance[rows], cycles[rows], capacity)
    rows = rows[allowance[rows] >= load_cap]
    return rows[np.lexsort((rows >= favoured, cycles[rows]))[:count]]
