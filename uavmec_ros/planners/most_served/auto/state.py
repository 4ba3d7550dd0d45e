"""The state of the search, and compiled steps that keep the devices well assigned as one server changes.

Each server has a *load cap*: cycles that its load will not exceed. A device is *eligible* for it if the
device's allowance is at least that cap, so a low cap reaches far and a high one holds many. With the caps
set and tasks alike, assignment is a maximum flow, which `augment` finds path by path.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints
from uavmec_ros.model.compiling.decorators import inlined, jitable, lean_kernel
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.most_served import packing
from uavmec_ros.planners.most_served.auto.coverage import Coverage, find_devices

BEST_CAP = -1.0
"""Asks for the load cap at which a server holds the most of its own and the waiting devices."""
NO_DEVICE = -1
UNCHANGED = -2

SERVER = np.dtype(
    [
        ("x", float),  # NaN for a UAV on the ground
        ("y", float),
        ("antenna", np.intp),  # in the link table
        ("cpu_hz", float),
        ("capacity", np.intp),  # the most devices
        ("load_cap", float),
        ("load", float),
        ("n_devices", np.intp),
        ("n_eligible", np.intp),
        ("relocation_cost", float),
        ("last_search", np.intp),  # the latest search for an augmenting path that came by
        ("taker", np.intp),  # on that path, the server to which this one passes a device
        ("given", np.intp),  # and that device
    ]
)
TOTALS = np.dtype([(name, np.intp) for name in ("served", "work", "changes", "searches")])

_largest_set = jitable(packing.largest_set)


class SearchState(NamedTuple):
    """The UAVs and then the base stations, with their devices. Devices are numbered as in Coverage."""

    edges: Floats  # of the airspace
    separation_m: float
    uavs: int
    servers: Records  # of SERVER
    anchors: Records  # the same as an earlier plan had them; at NaN if there is none
    cycles: Floats  # of each device's task
    server: Ints  # of each device, or UNSERVED
    anchor_server: Ints  # the same in the earlier plan
    eligible: NDArray[np.int32]  # (servers, most listed); the first `n_eligible` of each row count
    totals: Records  # one of TOTALS
    changed: Ints  # the devices that were assigned since the last `end_move`
    former: Ints  # the server that each device had then, or UNCHANGED
    queue: Ints  # scratch space, (servers,)


@lean_kernel
def resume(coverage: Coverage, state: SearchState, wanted: Ints, loads: Floats) -> None:
    """Give each device of an empty `state` its `wanted` server, unless the link table rules that out.

    `loads` are the cycles that this would put on each server.
    """
    for host in range(len(loads)):
        server = state.servers[host]
        if np.isnan(server.x):
            continue
        count, _ = find_devices(coverage, server.x, server.y, 0.0, server.antenna, server.cpu_hz, loads[host])
        load_cap = np.inf
        for row in range(count):
            if wanted[coverage.found[row]] == host and _list_eligible(state, host, coverage.found[row]):
                _assign(state, coverage.found[row], host)
                load_cap = min(load_cap, coverage.allowance[row])
        if server.n_devices == 0:
            load_cap = 0.0
        server.load_cap = _trimmed(load_cap, server.capacity, coverage.fewest_cycles, coverage.alike)
        for row in range(count):
            if wanted[coverage.found[row]] != host and coverage.allowance[row] >= server.load_cap:
                _list_eligible(state, host, coverage.found[row])
    end_move(state, False)


@inlined
def end_move(state: SearchState, undo: bool) -> None:
    """Accept, or take back, every assignment since the last call."""
    for device in state.changed[: state.totals[0].changes]:
        if undo and state.former[device] != state.server[device]:
            _assign(state, device, state.former[device])
        state.former[device] = UNCHANGED
    state.totals[0].changes = 0


@jitable
def refill(coverage: Coverage, state: SearchState, host: int, load_cap: float) -> None:
    """After `host` has moved, set its load cap, and fill it from its own and the waiting devices."""
    server = state.servers[host]
    found, allowance = coverage.found, coverage.allowance
    count, work = find_devices(coverage, server.x, server.y, 0.0, server.antenna, server.cpu_hz, load_cap)
    free = 0
    for owner in (host, UNSERVED):  # its own come first, so that none is swapped for an equal
        for row in range(free, count):
            if state.server[found[row]] == owner:
                found[free], found[row] = found[row], found[free]
                allowance[free], allowance[row] = allowance[row], allowance[free]
                free += 1
    if load_cap == BEST_CAP:
        load_cap = _best_cap(coverage.cycles, found[:free], allowance, server.capacity)
        load_cap = _trimmed(load_cap, server.capacity, coverage.fewest_cycles, coverage.alike)
        work += 20 * free

    for device in state.eligible[host, : server.n_eligible]:
        if state.server[device] == host:
            _assign(state, device, UNSERVED)
    server.load_cap = load_cap
    server.load = 0.0
    server.n_eligible = 0
    joining = 0
    for row in range(count):
        if allowance[row] >= load_cap and _list_eligible(state, host, found[row]) and row < free:
            found[joining] = found[row]
            joining += 1
    line = found[:joining]
    if not coverage.alike:
        line = _smallest_first(coverage.cycles, line)
        work += 15 * joining
    for device in line:
        if coverage.cycles[device] > _room(server) or server.n_devices == server.capacity:
            break
        _assign(state, device, host)
    state.totals[0].work += work + 2 * count + 10 * server.n_devices


@inlined
def augment(coverage: Coverage, state: SearchState, hosts: Ints) -> None:
    """Serve more devices, for as long as an augmenting path leads from one of `hosts` to a waiting one.

    On such a path, a host with room takes a device from a second server, which takes one from a third,
    and so on until one takes a waiting device.
    """
    while True:
        host, device = _find_path(coverage, state, hosts)
        if device == NO_DEVICE:
            return
        while device != NO_DEVICE:
            _assign(state, device, host)
            device = state.servers[host].given
            host = state.servers[host].taker


@jitable
def _find_path(coverage: Coverage, state: SearchState, hosts: Ints) -> tuple[int, int]:
    """Search breadth first. Returns the path's last server and the waiting device, or NO_DEVICE.

    Each server gives up the largest task that its taker can hold, and the last takes the smallest.
    """
    totals = state.totals[0]
    totals.searches += 1
    totals.work += len(hosts) + 20
    queued = 0
    for host in hosts:
        server = state.servers[host]
        if _room(server) >= coverage.fewest_cycles and server.n_devices < server.capacity:
            queued = _enqueue(state, queued, host, UNSERVED, NO_DEVICE)
    head = 0
    newcomer = NO_DEVICE
    while head < queued and newcomer == NO_DEVICE:
        host = state.queue[head]
        head += 1
        server = state.servers[host]
        totals.work += server.n_eligible + 10
        room = _room(server)
        if server.given != NO_DEVICE:
            room += coverage.cycles[server.given]
        for row in range(server.n_eligible):
            device = state.eligible[host, row]
            cycles = coverage.cycles[device]
            if cycles > room:
                continue
            owner = state.server[device]
            if owner == UNSERVED:
                newcomer = device
                room = cycles
                if coverage.alike:
                    break
            elif state.servers[owner].last_search != totals.searches:
                queued = _enqueue(state, queued, owner, host, device)
            elif not coverage.alike:
                giver = state.servers[owner]
                if giver.taker == host and cycles > coverage.cycles[giver.given]:
                    giver.given = device
    return host, newcomer


@jitable
def _enqueue(state: SearchState, queued: int, host: int, taker: int, given: int) -> int:
    """Visit `host`, which would pass the device `given` to `taker`. Returns the queue's new length."""
    server = state.servers[host]
    server.last_search = state.totals[0].searches
    server.taker = taker
    server.given = given
    state.queue[queued] = host
    return queued + 1


@inlined
def _assign(state: SearchState, device: int, new: int) -> None:
    """Give `device` to the server `new`, or leave it UNSERVED, in a way that `end_move` can undo."""
    totals = state.totals[0]
    old = state.server[device]
    if state.former[device] == UNCHANGED:
        state.former[device] = old
        state.changed[totals.changes] = device
        totals.changes += 1
    for host, sign in ((old, -1), (new, 1)):
        if host != UNSERVED:
            state.servers[host].load += sign * state.cycles[device]
            state.servers[host].n_devices += sign
            totals.served += sign
    state.server[device] = new


@inlined
def _list_eligible(state: SearchState, host: int, device: int) -> bool:
    """Add `device` to the list of `host`, and say whether there was room."""
    server = state.servers[host]
    if server.n_eligible == state.eligible.shape[1]:
        return False
    state.eligible[host, server.n_eligible] = device
    server.n_eligible += 1
    return True


@inlined
def _room(server: Any) -> float:
    return server.load_cap * ROUNDING - server.load


@jitable
def _best_cap(cycles: Floats, devices: Ints, allowance: Floats, capacity: int) -> float:
    """The load cap that holds the most of `devices`, each with its `allowance`; 0 if there are none.

    This and `_smallest_first` use loops, since numba is slow to compile indexing by an array.
    """
    falling, tasks = np.empty(len(devices)), np.empty(len(devices))
    for row in range(len(devices)):
        falling[row] = -allowance[row]
    for place, row in enumerate(np.argsort(falling)):
        falling[place] = allowance[row]
        tasks[place] = cycles[devices[row]]
    return _largest_set(falling, tasks, capacity)[1] if len(devices) else 0.0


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
def _trimmed(load_cap: float, capacity: int, fewest_cycles: float, alike: bool) -> float:
    """A cap for one task or more, and for whole ones if they are alike: a part only shortens the reach."""
    if alike:
        load_cap = min(np.floor(load_cap / fewest_cycles), capacity) * fewest_cycles
    return max(load_cap, fewest_cycles)
