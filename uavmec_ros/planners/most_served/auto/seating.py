"""Compiled steps that keep the devices well assigned while one server at a time changes.

Each server has a level: a load that it will not exceed. It may take any device whose allowance is at
least that level, so a low level reaches far and a high one holds many. With the levels set and tasks
alike, assignment is a flow problem, which `augment` solves chain by chain.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.compiled.decorators import jitable
from uavmec_ros.planners.most_served import packing
from uavmec_ros.planners.most_served.auto.reach import Reach, scan
from uavmec_ros.planners.most_served.packing import ROUNDING

GROUNDED = -1
"""The antenna of a UAV that is not deployed."""
BEST_LEVEL = -1.0
"""Asks for the level at which a server holds the most of its own and the waiting devices."""
UNTOUCHED = -2
SERVED, WORK, CHANGES = range(3)

_fullest = jitable(packing.fullest)


class Seating(NamedTuple):
    """The UAVs and then the base stations, with their devices. Devices are numbered as in Reach."""

    xy: Floats
    antenna: Ints
    cpu_hz: Floats
    seats: Ints
    level: Floats
    load: Floats
    members: Ints
    eligible: NDArray[np.int32]  # (servers, most listed)
    listed: Ints  # how much of each row of `eligible` is in use
    server: Ints
    tally: Ints  # indexed by SERVED, WORK and CHANGES
    changed: Ints  # the devices that changed server since the last `conclude`
    former: Ints  # the server that each device had then, or UNTOUCHED
    found: Ints  # the rest is scratch space
    allowance: Floats
    queue: Ints
    taker: Ints
    given: Ints


@jitable
def assign(seating: Seating, cycles: Floats, device: int, server: int) -> None:
    """Give `device` to `server`, or leave it UNSERVED, in a way that `conclude` can undo."""
    old = seating.server[device]
    if seating.former[device] == UNTOUCHED:
        seating.former[device], seating.changed[seating.tally[CHANGES]] = old, device
        seating.tally[CHANGES] += 1
    for host, sign in ((old, -1), (server, 1)):
        if host != UNSERVED:
            seating.load[host] += sign * cycles[device]
            seating.members[host] += sign
            seating.tally[SERVED] += sign
    seating.server[device] = server


@jitable
def conclude(seating: Seating, cycles: Floats, undo: bool) -> None:
    """Accept, or take back, every `assign` since the last call."""
    for device in seating.changed[: seating.tally[CHANGES]]:
        if undo and seating.former[device] != seating.server[device]:
            assign(seating, cycles, device, seating.former[device])
        seating.former[device] = UNTOUCHED
    seating.tally[CHANGES] = 0


@jitable
def reseat(reach: Reach, seating: Seating, host: int, level: float) -> None:
    """After `host` has moved, set its level and fill it from its own and the waiting devices."""
    server, found, allowance, cycles = seating.server, seating.found, seating.allowance, reach.cycles
    x, y = seating.xy[host, 0], seating.xy[host, 1]
    count, seen = scan(reach, x, y, 0.0, seating.antenna[host], seating.cpu_hz[host], level, found, allowance)
    free = 0
    for wanted in (host, UNSERVED):  # its own come first, so that none is swapped for an equal
        for row in range(free, count):
            if server[found[row]] == wanted:
                found[free], found[row] = found[row], found[free]
                allowance[free], allowance[row] = allowance[row], allowance[free]
                free += 1
    if level == BEST_LEVEL:
        level = _best_level(reach, found[:free], allowance[:free], seating.seats[host])
        seen += 20 * free

    for device in seating.eligible[host, : seating.listed[host]]:
        if server[device] == host:
            assign(seating, cycles, device, UNSERVED)
    listed = joining = 0
    for row in range(count):
        if allowance[row] >= level and listed < seating.eligible.shape[1]:
            seating.eligible[host, listed] = found[listed] = found[row]
            listed += 1
            joining += row < free
    seating.level[host], seating.listed[host], seating.load[host] = level, listed, 0.0
    line = found[:joining]
    if not reach.alike:
        line = _smallest_first(cycles, line)
        seen += 15 * joining
    for device in line:
        full = seating.load[host] + cycles[device] > level * ROUNDING
        if full or seating.members[host] == seating.seats[host]:
            break
        assign(seating, cycles, device, host)
    seating.tally[WORK] += seen + 2 * count + 10 * seating.members[host]


@jitable
def _smallest_first(cycles: Floats, devices: Ints) -> Ints:
    keys = np.empty(len(devices))
    for row, device in enumerate(devices):
        keys[row] = cycles[device] * (1 + 1e-15 * row)  # equals stay in order
    line = np.argsort(keys)
    for place, row in enumerate(line):
        line[place] = devices[row]
    return line


@jitable
def _best_level(reach: Reach, devices: Ints, allowance: Floats, seats: int) -> float:
    if not len(devices):
        return reach.fewest_cycles
    falling, cycles = np.empty(len(devices)), np.empty(len(devices))
    for row in range(len(devices)):
        falling[row] = -allowance[row]
    for place, row in enumerate(np.argsort(falling)):
        falling[place], cycles[place] = allowance[row], reach.cycles[devices[row]]
    level = _fullest(falling, cycles, seats)[1]
    if reach.alike:  # room for a part of a task would only shorten the reach
        return min(np.floor(level / reach.fewest_cycles), seats) * reach.fewest_cycles
    return level


@jitable
def augment(reach: Reach, seating: Seating, hosts: Ints) -> None:
    """Serve more devices for as long as a chain leads from one of `hosts` to a waiting device.

    A host with room takes a device from a second server, which takes one from a third, and so on.
    The search is breadth first; each server is relieved of the largest task that its taker can hold.
    """
    server, cycles = seating.server, reach.cycles
    queue, taker, given = seating.queue, seating.taker, seating.given
    newcomer, unlike = 0, not reach.alike
    while newcomer >= 0:
        newcomer, head, tail, host = -1, 0, 0, 0
        for root in hosts:
            room = seating.level[root] * ROUNDING - seating.load[root]
            if room >= reach.fewest_cycles and seating.members[root] < seating.seats[root]:
                queue[tail], taker[root], given[root] = root, root, -1
                tail += 1
        while head < tail and newcomer < 0:
            host = queue[head]
            head += 1
            room = seating.level[host] * ROUNDING - seating.load[host]
            room += cycles[given[host]] if given[host] >= 0 else 0.0
            seating.tally[WORK] += seating.listed[host] + 10
            for row in range(seating.listed[host]):
                device = seating.eligible[host, row]
                owner = server[device]
                if cycles[device] > room:
                    continue
                if owner == UNSERVED:
                    newcomer, room = device, cycles[device]
                    if reach.alike:
                        break
                elif taker[owner] < 0:
                    queue[tail], taker[owner], given[owner] = owner, host, device
                    tail += 1
                elif unlike and taker[owner] == host != owner and cycles[device] > cycles[given[owner]]:
                    given[owner] = device
        device = newcomer
        while device >= 0:
            assign(seating, cycles, device, host)
            device, host = given[host], taker[host]
        for visited in queue[:tail]:
            taker[visited] = -1
        seating.tally[WORK] += len(hosts) + 20
