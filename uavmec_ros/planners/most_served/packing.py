"""The most tasks that one server can finish in time.

A device's allowance at a server is the cycles that the server can compute between the end of the
device's upload and its deadline. Wang et al.'s eq. 10 then says that a server's load is within the
allowance of each of its devices.
"""

import heapq

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Links, Servers
from uavmec_ros.model.scenario import Scenario

ROUNDING = 1 + 1e-9
"""Sums of the same cycles may differ by this factor, which is well within the scorer's tolerance."""


def allowances(scenario: Scenario, antenna: Floats, cpu_hz: float, range_m: float) -> tuple[Ints, Floats]:
    """The devices that an idle server could serve, and the allowance of each."""
    devices = scenario.devices
    near = np.flatnonzero(Links(scenario, antenna).distance_m() <= range_m * ROUNDING)
    allowance = cpu_hz * (devices.deadline_s[near] * ROUNDING - Links(scenario, antenna, near).upload_s())
    in_time = allowance >= devices.task_bits[near] * devices.cycles_per_bit[near]
    return near[in_time], allowance[in_time]


def seats(scenario: Scenario, servers: Servers) -> Ints:
    """How many devices each server may take. `max_devices` does not bind base stations."""
    uavs = len(servers.cpu_hz) - len(scenario.base_stations)
    most = len(scenario.devices)
    return np.where(np.arange(len(servers.cpu_hz)) < uavs, min(scenario.fleet.device_limit, most), most)


def fullest(allowance: Floats, cycles: Floats, most: int) -> tuple[int, float]:
    """The size of the largest set that fits, and its least allowance. `allowance` must be falling.

    As the allowance falls, a task that was once the largest of too many never fits again, so one sweep
    is exact. numba compiles this function too.
    """
    negated = [0.0]  # a heap of the tasks held, the largest first, above an entry that stays
    load, best, level, smallest = 0.0, 0, 0.0, cycles.min()
    for row in range(len(cycles)):
        if best == most or allowance[row] < (best + 1) * smallest:
            break
        heapq.heappush(negated, -cycles[row])
        load += cycles[row]
        while load > allowance[row] and len(negated) > 1:
            load += heapq.heappop(negated)
        if len(negated) - 1 > best:
            best, level = len(negated) - 1, allowance[row]
    return best, level


def pack(allowance: Floats, cycles: Floats, most: int, favoured: Ints | None = None) -> Ints:
    """The rows of a largest set that fits. Of equal tasks, the `favoured` rows come first, then the near."""
    rows = np.flatnonzero(allowance >= cycles)
    if not len(rows) or (len(rows) <= most and cycles[rows].sum() <= allowance[rows].min()):
        return rows
    rows = rows[np.argsort(-allowance[rows], kind="stable")]
    count, level = fullest(allowance[rows], cycles[rows], most)
    rows = rows[allowance[rows] >= level]
    stranger = np.ones(len(cycles), bool)
    if favoured is not None:
        stranger[favoured] = False
    return rows[np.lexsort((stranger[rows], cycles[rows]))[:count]]
