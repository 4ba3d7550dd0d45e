"""Who offloads to whom, for UAVs at given positions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Servers
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.most_served.packing import allowances, pack, seats

MAX_LINKS = 2_000_000
"""Beyond this many links in all, a server considers only its own devices and those with the most time."""
MAX_FLOWS = 4


def associate(
    scenario: Scenario, uavs: ArrayLike, positions: ArrayLike, keep: Deployment | None = None
) -> Deployment:
    """Serve as many devices as possible from the `uavs` (indices into the fleet) at `positions`.

    The UAVs may be in transit, so neither separation nor airspace is checked. Those that serve nobody
    are left out. A device stays with its server in `keep`, matched by id, unless that no longer works
    or a change serves more devices.
    """
    uavs, positions = np.asarray(uavs, np.intp), np.asarray(positions, float).reshape(-1, 3)
    server = kept_servers(scenario, uavs, keep)
    if len(server) and len(uavs) + len(scenario.base_stations):
        roster = _Roster(scenario, Servers.of(scenario, uavs, positions), server)
        roster.settle()
        server = roster.server
    return Deployment.of(scenario, uavs, positions, server)


def kept_servers(scenario: Scenario, uavs: Ints, keep: Deployment | None) -> Ints:
    """Each device's server in `keep`, as an index into `uavs` and then the base stations, or UNSERVED."""
    if keep is None:
        return np.full(len(scenario.devices), UNSERVED)
    fleet_ids = scenario.fleet.ids
    names = [*(fleet_ids[uav] for uav in uavs), *(station.id for station in scenario.base_stations)]
    place = {name: index for index, name in enumerate(names)}
    today = np.array([*(place.get(name, UNSERVED) for name in keep.server_ids), UNSERVED], np.intp)
    server = today[np.maximum(keep.server, UNSERVED)]
    if keep.device_ids == scenario.devices.ids:
        return server
    by_id = dict(zip(keep.device_ids, server.tolist(), strict=True))
    return np.array([by_id.get(device, UNSERVED) for device in scenario.devices.ids], np.intp)


class _Roster:
    """Each device's `server`, and the links by which it could have another."""

    def __init__(self, scenario: Scenario, servers: Servers, server: Ints) -> None:
        self.server, self._cycles, self._seats = server, scenario.devices.cycles, seats(scenario, servers)
        self._offers: list[tuple[Ints, Floats]] = []
        share = max(MAX_LINKS // len(self._seats), 1)
        for index, antenna in enumerate(servers.positions):
            devices, allowance = allowances(scenario, antenna, servers.cpu_hz[index], servers.range_m[index])
            if len(devices) > share:
                listed = server[devices] == index
                listed[np.argpartition(self._cycles[devices] / allowance, share)[:share]] = True
                devices, allowance = devices[listed], allowance[listed]
            self._offers.append((devices, allowance))
        self._device, self._allowance = map(np.concatenate, zip(*self._offers, strict=True))
        self._host = np.repeat(np.arange(len(self._seats)), [len(devices) for devices, _ in self._offers])

    def settle(self) -> None:
        """Keep what still works, fill the room that is left, and then make room where that serves more."""
        linked = np.zeros(len(self.server), bool)
        linked[self._device[self.server[self._device] == self._host]] = True
        self.server[~linked] = UNSERVED
        if not linked.any():
            self._ask_best_server()
        self._shed()
        self._fill()
        for bold in (True, False):
            for _ in range(MAX_FLOWS):
                if not self._hand_over(bold):
                    break

    def _ask_best_server(self) -> None:
        best = np.zeros(len(self.server))
        for index, (devices, allowance) in enumerate(self._offers):
            better = allowance > best[devices]
            best[devices[better]], self.server[devices[better]] = allowance[better], index

    def _usage(self) -> tuple[Ints, Floats, Floats]:
        """Each server's count of devices, its load, and the least allowance among its devices."""
        used, size = np.flatnonzero(self.server[self._device] == self._host), len(self._seats)
        host, ceiling = self._host[used], np.full(size, np.inf)
        np.minimum.at(ceiling, host, self._allowance[used])
        load = np.bincount(host, self._cycles[self._device[used]], size).astype(float)
        return np.bincount(host, minlength=size), load, ceiling

    def _shed(self) -> None:
        """Drop the fewest devices from each overloaded server."""
        count, load, ceiling = self._usage()
        for index in np.flatnonzero((load > ceiling) | (count > self._seats)):
            devices, allowance = self._offers[index]
            own = self.server[devices] == index
            devices = devices[own]
            self.server[devices] = UNSERVED
            self.server[devices[pack(allowance[own], self._cycles[devices], self._seats[index])]] = index

    def _fill(self) -> None:
        """Let each server add waiting devices, and drop some of its own only if it then serves more."""
        count, load, ceiling = self._usage()
        wanted = np.bincount(self._host[self.server[self._device] == UNSERVED], minlength=len(count))
        for index in np.flatnonzero((wanted > 0) & (count < self._seats)):
            devices, allowance = self._offers[index]
            server = self.server[devices]
            own, waiting = np.flatnonzero(server == index), np.flatnonzero(server == UNSERVED)
            free = np.concatenate([own, waiting])
            cycles, most = self._cycles[devices[free]], self._seats[index]
            if np.count_nonzero(allowance[free] >= (len(own) + 1) * cycles.min(initial=np.inf)) <= len(own):
                continue
            room = np.minimum(allowance[waiting], ceiling[index]) - load[index]
            added = waiting[pack(room, cycles[len(own) :], most - len(own))]
            if len(added) < len(waiting):
                afresh = free[pack(allowance[free], cycles, most, np.arange(len(own)))]
                if len(afresh) > len(own) + len(added):
                    self.server[devices[own]], added = UNSERVED, afresh
            self.server[devices[added]] = index

    def _hand_over(self, bold: bool) -> bool:
        """Pass devices along chains from full servers to those with room; say whether more are served.

        Each server promises not to exceed some load, which settles who may join it and how many. If
        `bold` that is as much as its devices allow, and otherwise one more task, which reaches farther.
        For tasks that are alike, a maximum flow is then exact. For others it is a guess, to be checked.
        """
        count, load, ceiling = self._usage()
        served, cycles = count.sum(), self._cycles[self._device]
        if not served or np.all(self.server[self._device] != UNSERVED):
            return False
        task = np.where(count > 0, load / np.maximum(count, 1), load.sum() / served)
        spare = np.minimum((ceiling - load) / task, self._seats - count).clip(min=0).astype(np.intp)
        spare = np.minimum(spare, np.where(bold & (count > 0), spare, 1))
        usable = self._allowance >= (load + spare * task)[self._host]
        slack = (ceiling - load - spare * task).clip(0, task)
        usable &= (cycles <= (task * 1.001 + slack)[self._host]) & (self.server[self._device] != self._host)
        if not spare[self._host[usable]].any():
            return False

        before = self.server.copy()
        _augment(self.server, self._device[usable], self._host[usable], spare)
        if np.array_equal(before, self.server):
            return False
        self._shed()
        self._fill()
        if np.count_nonzero(self.server != UNSERVED) > served:
            return True
        self.server = before
        return False


def _augment(server: Ints, device: Ints, host: Ints, spare: Ints) -> None:
    """Change `server` by a maximum flow from the waiting devices, over the links `device` to `host`.

    The graph is the residual one, so a device moves only as part of a chain that seats another.
    """
    devices, hosts = len(server), np.arange(len(spare))
    source, sink = devices + len(spare), devices + len(spare) + 1
    tails = np.concatenate([np.where(server == UNSERVED, source, devices + server), device, devices + hosts])
    heads = np.concatenate([np.arange(devices), devices + host, np.full(len(spare), sink)])
    capacity = np.concatenate([np.ones(devices + len(device)), spare]).astype(np.int32)
    graph = csr_matrix((capacity, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1, sink + 1))
    flow = maximum_flow(graph, source, sink).flow.tocoo()
    moved = (flow.data > 0) & (flow.row < devices)
    server[flow.row[moved]] = flow.col[moved] - devices
