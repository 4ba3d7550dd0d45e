"""Carry associations on from one second to the next, with no handover that is not forced."""

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints
from uavmec_ros.model.links import Servers
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.most_served.packing import capacities, pack

SERVERS_ASKED = 8
"""A device with no server asks this many of the nearest that have room, the best link first."""


def filled(scenario: Scenario, servers: Servers, server: Ints) -> Ints:
    """Each device's server: the one in `server` if that works, else the best that has room, or UNSERVED."""
    cycles, capacity = scenario.devices.cycles, capacities(scenario, servers)
    server = server.copy()
    kept = np.flatnonzero(server != UNSERVED)
    allowance = np.zeros(len(server))
    allowance[kept] = _allowance(scenario, servers, server[kept], kept)
    server[allowance < cycles] = UNSERVED

    def usage() -> tuple[Floats, Floats, Ints]:
        """Each server's load, the least allowance of its devices, and how many more it may take."""
        served = np.flatnonzero(server != UNSERVED)
        load_cap = np.full(len(capacity), np.inf)
        np.minimum.at(load_cap, server[served], allowance[served])
        load = np.bincount(server[served], cycles[served], len(capacity)).astype(float)
        return load, load_cap, capacity - np.bincount(server[served], minlength=len(capacity))

    load, load_cap, places = usage()
    for host in np.flatnonzero((load > load_cap) | (places < 0)):
        own = np.flatnonzero(server == host)
        server[own] = UNSERVED
        server[own[pack(allowance[own], cycles[own], capacity[host])]] = host

    load, load_cap, places = usage()
    waiting = np.flatnonzero(server == UNSERVED)
    hosts = np.flatnonzero((places > 0) & (load_cap - load >= cycles[waiting].min(initial=np.inf)))
    if not (len(hosts) and len(waiting)):
        return server
    ranks = range(1, min(SERVERS_ASKED, len(hosts)) + 1)
    asked = hosts[KDTree(servers.positions[hosts, :2]).query(scenario.devices.xy[waiting], ranks)[1]]
    offered = _allowance(scenario, servers, asked, waiting[:, None])
    best_first = np.argsort(-offered, axis=1, kind="stable")
    asked, offered = (np.take_along_axis(values, best_first, axis=1) for values in (asked, offered))
    for choice, offer in zip(asked.T, offered.T, strict=True):
        room = np.minimum(offer, load_cap[choice]) - load[choice]
        applying = np.flatnonzero(
            (server[waiting] == UNSERVED) & (room >= cycles[waiting]) & (places[choice] > 0)
        )
        for host in np.unique(choice[applying]):
            rows = applying[choice[applying] == host]
            rows = rows[pack(room[rows], cycles[waiting[rows]], int(places[host]))]
            server[waiting[rows]], allowance[waiting[rows]] = host, offer[rows]
        if len(applying):
            load, load_cap, places = usage()
    return server


def _allowance(scenario: Scenario, servers: Servers, server: Ints, devices: Ints) -> Floats:
    """As in `packing.allowances`, for each pair of a server and a device. It is -inf with no link."""
    upload_s = servers.links(scenario, server, devices).usable_upload_s(ROUNDING)
    return servers.cpu_hz[server] * (scenario.devices.deadline_s[devices] * ROUNDING - upload_s)
