"""Who offloads to whom, for UAVs at given positions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Servers
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.association import carried_over
from uavmec_ros.planners.most_served.filling import filled
from uavmec_ros.planners.most_served.packing import allowances, capacities, pack

MAX_LINKS = 2_000_000
"""Beyond this many links in all, a server considers only its own devices and those with the most time."""
MAX_FLOWS = 4
"""Of each kind. They are repeated because each one changes the loads on which the next is built."""
SAME_SIZE = 1.001
"""A task within this factor of a server's mean task counts as no larger."""


def associate(
    scenario: Scenario, uavs: ArrayLike, positions: ArrayLike, keep: Deployment | None = None
) -> Deployment:
    """Serve as many devices as possible from the `uavs` (indices into the fleet) at `positions`.

    The UAVs may be in transit, so neither separation nor airspace is checked. Those that serve nobody
    are left out. A device stays with its server in `keep`, matched by id, unless that no longer works
    or a change serves more devices.
    """
    uavs = np.asarray(uavs, np.intp)
    _, server = carried_over(scenario, uavs, keep)
    servers = Servers.of(scenario, uavs, np.reshape(positions, (-1, 3)))
    if len(server) and len(servers.cpu_hz):
        server = _Assignment(scenario, servers, server).improved()
    return Deployment.of(scenario, uavs, positions, server)


def carry_on(scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment | None) -> Deployment:
    """Keep every link that works, and give each other device the best server that has room."""
    _, server = carried_over(scenario, uavs, keep)
    servers = Servers.of(scenario, uavs, positions)
    return Deployment.of(scenario, uavs, positions, filled(scenario, servers, server))


class _Assignment:
    """Each device's server, and the links by which it could have another.

    Links are kept twice: server by server in `_links`, and end to end in `_device`, `_host` and `_allowance`.
    """

    def __init__(self, scenario: Scenario, servers: Servers, server: Ints) -> None:
        self._server = server
        self._cycles = scenario.devices.cycles
        self._capacity = capacities(scenario, servers)
        self._links: list[tuple[Ints, Floats]] = []
        share = max(MAX_LINKS // len(self._capacity), 1)
        for host, antenna in enumerate(servers.positions):
            devices, allowance = allowances(scenario, antenna, servers.cpu_hz[host], servers.range_m[host])
            if len(devices) > share:
                listed = server[devices] == host
                listed[np.argpartition(self._cycles[devices] / allowance, share)[:share]] = True
                devices, allowance = devices[listed], allowance[listed]
            self._links.append((devices, allowance))
        self._device, self._allowance = map(np.concatenate, zip(*self._links, strict=True))
        self._host = np.repeat(np.arange(len(self._links)), [len(devices) for devices, _ in self._links])

    def improved(self) -> Ints:
        """Keep what still works, fill the room that is left, and then make room where that serves more."""
        linked = np.zeros(len(self._server), bool)
        linked[self._device[self._server[self._device] == self._host]] = True
        self._server[~linked] = UNSERVED
        self._shed()
        self._fill()
        for most_added in (len(self._server), 1):
            for _ in range(MAX_FLOWS):
                if not self._hand_over(most_added):
                    break
        return self._server

    def _usage(self) -> tuple[Ints, Floats, Floats]:
        """Each server's count of devices, its load, and its load cap: the least allowance of its devices."""
        used = np.flatnonzero(self._server[self._device] == self._host)
        host = self._host[used]
        load_cap = np.full(len(self._links), np.inf)
        np.minimum.at(load_cap, host, self._allowance[used])
        load = np.bincount(host, self._cycles[self._device[used]], len(load_cap)).astype(float)
        return np.bincount(host, minlength=len(load_cap)), load, load_cap

    def _shed(self) -> None:
        """Drop the fewest devices from each overloaded server."""
        count, load, load_cap = self._usage()
        for host in np.flatnonzero((load > load_cap) | (count > self._capacity)):
            devices, allowance = self._links[host]
            own = self._server[devices] == host
            devices = devices[own]
            self._server[devices] = UNSERVED
            self._server[devices[pack(allowance[own], self._cycles[devices], self._capacity[host])]] = host

    def _fill(self) -> None:
        """Let each server add waiting devices, and drop some of its own only if it then serves more."""
        count, load, load_cap = self._usage()
        asking = np.bincount(self._host[self._server[self._device] == UNSERVED], minlength=len(count))
        for host in np.flatnonzero((asking > 0) & (count < self._capacity)):
            devices, allowance = self._links[host]
            own = np.flatnonzero(self._server[devices] == host)
            waiting = np.flatnonzero(self._server[devices] == UNSERVED)
            free = np.concatenate([own, waiting])
            cycles = self._cycles[devices[free]]
            if np.count_nonzero(allowance[free] >= (len(own) + 1) * cycles.min(initial=np.inf)) <= len(own):
                continue  # too few could wait for even one more of the smallest tasks
            room = np.minimum(allowance[waiting], load_cap[host]) - load[host]
            added = waiting[pack(room, cycles[len(own) :], self._capacity[host] - len(own))]
            if len(added) < len(waiting):
                afresh = free[pack(allowance[free], cycles, self._capacity[host], favoured=len(own))]
                if len(afresh) > len(own) + len(added):
                    self._server[devices[own]] = UNSERVED
                    added = afresh
            self._server[devices[added]] = host

    def _hand_over(self, most_added: int) -> bool:
        """Pass devices along augmenting paths to servers with room; say whether more are then served.

        Each server offers room for up to `most_added` more tasks of its mean size, and an idle one for
        one. That fixes its load, and so who may join it: a smaller offer reaches farther. For tasks that
        are alike, a maximum flow is then exact. For others it is a guess, which is undone if it fails.
        """
        count, load, load_cap = self._usage()
        served = count.sum()
        if not served or np.all(self._server[self._device] != UNSERVED):
            return False
        task = np.where(count > 0, load / np.maximum(count, 1), load.sum() / served)
        spare = np.minimum((load_cap - load) / task, self._capacity - count)
        spare = spare.clip(0, np.where(count > 0, most_added, 1)).astype(np.intp)
        offered_load = load + spare * task
        largest_task = task * SAME_SIZE + (load_cap - offered_load).clip(0, task)
        usable = self._server[self._device] != self._host
        usable &= self._allowance >= offered_load[self._host]
        usable &= self._cycles[self._device] <= largest_task[self._host]
        if not spare[self._host[usable]].any():
            return False

        before = self._server.copy()
        _augment(self._server, self._device[usable], self._host[usable], spare)
        if np.array_equal(before, self._server):
            return False
        self._shed()
        self._fill()
        if np.count_nonzero(self._server != UNSERVED) > served:
            return True
        self._server = before
        return False


def _augment(server: Ints, device: Ints, host: Ints, spare: Ints) -> None:
    """Change `server` by a maximum flow from the waiting devices, over the links `device` to `host`.

    The graph is the residual one, so a device moves only as part of a path that serves another. Its nodes
    are the devices, the servers, the source and the sink. `spare` is how many more each server may take.
    """
    devices = len(server)
    source = devices + len(spare)
    sink = source + 1
    holders = np.where(server == UNSERVED, source, devices + server)
    tails = np.concatenate([holders, device, np.arange(devices, source)])
    heads = np.concatenate([np.arange(devices), devices + host, np.full(len(spare), sink)])
    capacity = np.concatenate([np.ones(devices + len(device)), spare]).astype(np.int32)
    graph = csr_matrix((capacity, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1, sink + 1))
    flow = maximum_flow(graph, source, sink).flow.tocoo()
    moved = (flow.data > 0) & (flow.row < devices)
    server[flow.row[moved]] = flow.col[moved] - devices
