"""Who offloads to whom, for UAVs that are wherever they are. Plain numpy: the live loop calls it."""

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import LOCAL, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.lowest_latency.auction import auction, opening_prices_s
from uavmec_ros.planners.lowest_latency.savings import (
    kept_servers,
    local_s,
    rank_in_line,
    saved_s,
    slack_s,
    useful_load,
)

HANDOVER_COST = 0.01
"""What a handover must gain, as a share of the time that the device's task takes locally."""

TABLE_ENTRIES = 2_000_000
"""Past this many pairs of a device and a UAV, a device considers only its nearest UAVs."""

LIVE_TABLE_ENTRIES = 100_000
"""Past this many such pairs, an auction is too slow to be held every second."""

FILLING_ROUNDS = 2
"""Then, in each round, a local device asks the nearest UAV that has room."""

SHARING_ROUNDS = 40
"""The most rounds of single handovers under `cpu_sharing`."""


def associate(scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment | None) -> Deployment:
    """Assign the devices to `uavs` (indices into the fleet) at `positions` (UAVs, 3), by an auction.

    A device stays with the server that it has in `keep` unless a change gains more than the handovers
    cost, so the result is never worse than a `keep` that still holds.
    """
    devices, sharing = scenario.devices, scenario.fleet.cpu_sharing
    kept = np.full(len(devices), LOCAL) if keep is None else kept_servers(scenario, uavs, positions, keep)
    handover_s = (0.0 if keep is None else HANDOVER_COST) * local_s(scenario)

    # What each UAV that a device considers would save it, if it had the CPU to itself.
    cpu_hz = scenario.fleet.cpus_hz[uavs]
    rows = np.arange(len(devices))[:, None]
    uav = _considered(devices.xy, positions, kept)
    sees_all = uav.shape[1] == len(uavs)
    offer_s = slack_s(scenario, positions if sees_all else positions[uav], rows)
    offer_s -= devices.cycles[rows] / cpu_hz[uav]
    offer_s += np.where(uav == kept[rows], handover_s[rows], 0)
    offer_s -= np.where(kept == LOCAL, handover_s, 0)[rows]

    # A place on a shared CPU costs the delay that it would add if all tasks were of the mean size.
    free_s = np.zeros(len(uavs))
    crowding_s = 2 * devices.cycles.mean() / cpu_hz if sharing else free_s
    capacity = useful_load(scenario)
    opening_s = opening_prices_s(offer_s, capacity) if sees_all and not sharing else free_s
    auctioned = auction(uav, offer_s, capacity, crowding_s, opening_s)
    candidates = [auctioned] if keep is None else [kept, auctioned]
    if sharing:
        candidates = [_rebalanced(scenario, cpu_hz, uav, offer_s, server) for server in candidates]

    def net_saving_s(server: Ints) -> float:
        return float(saved_s(scenario, uavs, positions, server).sum() - handover_s[server != kept].sum())

    return Deployment.of(scenario, uavs, positions, max(candidates, key=net_saving_s))


def carry_on(scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment) -> Deployment:
    """`associate` if that is quick. Otherwise devices stay as they are, and local ones take free places."""
    devices = scenario.devices
    if len(devices) * len(uavs) <= LIVE_TABLE_ENTRIES:
        return associate(scenario, uavs, positions, keep)
    server = kept_servers(scenario, uavs, positions, keep)
    saved = saved_s(scenario, uavs, positions, server)
    server[saved < 0] = LOCAL
    for _ in range(FILLING_ROUNDS):
        load = np.bincount(server[server != LOCAL], minlength=len(uavs))
        places = useful_load(scenario) - load
        hosts, local = np.flatnonzero(places > 0), np.flatnonzero(server == LOCAL)
        if not (len(hosts) and len(local)):
            break
        nearest = hosts[KDTree(positions[hosts, :2]).query(devices.xy[local])[1]]
        compute_s = devices.cycles[local] / scenario.fleet.cpus_hz[uavs[nearest]]
        offer_s = slack_s(scenario, positions[nearest], local) - compute_s
        rank = rank_in_line(nearest, offer_s)
        if scenario.fleet.cpu_sharing:  # it waits for each of the others, and they for it
            offer_s -= 2 * (load[nearest] + rank) * compute_s
        taken = (offer_s > 0) & (rank < places[nearest])
        if not taken.any():
            break
        server[local[taken]] = nearest[taken]
    return Deployment.of(scenario, uavs, positions, server)


def _considered(xy: Floats, positions: Floats, kept: Ints) -> Ints:
    """The UAVs that each device considers, shape (devices, offers): all, or the nearest and the kept one."""
    offers = max(TABLE_ENTRIES // len(xy), 8)
    if offers >= len(positions):
        return np.tile(np.arange(len(positions)), (len(xy), 1))
    _, uav = KDTree(positions[:, :2]).query(xy, offers)
    missing = (kept != LOCAL) & (uav != kept[:, None]).all(axis=1)
    uav[missing, -1] = kept[missing]
    return uav


def _rebalanced(scenario: Scenario, cpu_hz: Floats, uav: Ints, offer_s: Floats, server: Ints) -> Ints:
    """`server` after the single handovers that gain under `cpu_sharing`, with the tasks' true sizes."""
    server = server.copy()
    cycles = scenario.devices.cycles
    compute_s = cycles[:, None] / cpu_hz[uav]
    rows = np.arange(len(server))
    for _ in range(SHARING_ROUNDS):
        sent = server != LOCAL
        load = np.bincount(server[sent], minlength=len(cpu_hz))
        busy_s = np.bincount(server[sent], cycles[sent], len(cpu_hz)) / cpu_hz
        # A device waits for each of the others at a UAV, and makes each of them wait for it.
        own = uav == server[:, None]
        value_s = offer_s - (load[uav] - 2 * own) * compute_s - busy_s[uav]
        value_s[(load >= scenario.fleet.device_limit)[uav] & ~own] = -np.inf
        best = value_s.argmax(axis=1)
        wanted = np.where(value_s[rows, best] > 0, uav[rows, best], LOCAL)
        gain_s = np.maximum(value_s[rows, best], 0) - value_s.sum(axis=1, where=own)
        movers = np.flatnonzero(gain_s > 0)
        if not len(movers):
            break
        changed: set[int] = set()  # a gain is exact only while both of its UAVs are as they were
        for device in movers[np.argsort(-gain_s[movers])].tolist():
            ends = {server[device], wanted[device]} - {LOCAL}
            if changed.isdisjoint(ends):
                changed |= ends
                server[device] = wanted[device]
    return server
