"""The time that offloading saves, which is what every part of `auto` and `associate` maximises."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Links, total_at
from uavmec_ros.model.plan import LOCAL, Deployment
from uavmec_ros.model.scenario import Scenario


def local_s(scenario: Scenario) -> Floats:
    """The response time of each device that computes for itself."""
    return scenario.devices.cycles / scenario.devices.cpu_hz


def useful_load(scenario: Scenario) -> int:
    """The most devices that one UAV serves in some best plan.

    A device whose share of a CPU is slower than its own does everyone a favour by leaving.
    """
    fleet, devices = scenario.fleet, scenario.devices
    sharers = max(fleet.cpu_hz) / devices.cpu_hz.min(initial=np.inf) if fleet.cpu_sharing else np.inf
    return int(max(min(fleet.device_limit, len(devices), sharers), 1))


def saved_s(scenario: Scenario, uavs: Ints, positions: Floats, server: Ints) -> Floats:
    """What each device gains over computing for itself. `server` is a place in `uavs`, or LOCAL."""
    sent = np.flatnonzero(server != LOCAL)
    at = server[sent]
    sharers = total_at(at) if scenario.fleet.cpu_sharing else 1
    compute_s = sharers * scenario.devices.cycles[sent] / scenario.fleet.cpus_hz[uavs][at]
    saved = np.zeros(len(server))
    saved[sent] = local_s(scenario)[sent] - Links(scenario, positions[at], sent).upload_s() - compute_s
    return saved


def rank_in_line(server: Ints, merit: Floats) -> Ints:
    """For each entry, how many with the same `server` come before it, by falling `merit`."""
    order = np.lexsort((-merit, server))
    rank = np.empty(len(order), np.intp)
    rank[order] = np.arange(len(order)) - np.searchsorted(server[order], server[order])
    return rank


def kept_servers(scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment) -> Ints:
    """Each device's server in `keep`, matched by id, as far as that UAV is still there and has room."""
    fleet_ids = scenario.fleet.ids
    place = {fleet_ids[uav]: row for row, uav in enumerate(uavs) if np.isfinite(positions[row]).all()}
    renumber = np.array([*(place.get(name, LOCAL) for name in keep.server_ids), LOCAL, LOCAL], np.intp)
    before = dict(zip(keep.device_ids, renumber[keep.server].tolist(), strict=True))
    server = np.array([before.get(device, LOCAL) for device in scenario.devices.ids], np.intp)
    rank = rank_in_line(server, saved_s(scenario, uavs, positions, server))
    return np.where(rank < scenario.fleet.device_limit, server, LOCAL)
