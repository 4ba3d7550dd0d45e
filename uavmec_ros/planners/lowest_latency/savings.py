"""The time that offloading saves, which is what every part of `auto` and `associate` maximises."""

import numpy as np

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints
from uavmec_ros.model.links import Links, total_at
from uavmec_ros.model.plan import LOCAL, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.association import carried_over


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


def slack_s(scenario: Scenario, antennas: Floats, devices: Ints) -> Floats:
    """The local time less the upload, or -inf if the link cannot be used. Arguments broadcast as in Links."""
    return local_s(scenario)[devices] - Links(scenario, antennas, devices).usable_upload_s(ROUNDING)


def saved_s(scenario: Scenario, uavs: Ints, positions: Floats, server: Ints) -> Floats:
    """What each device gains over computing for itself. `server` is a place in `uavs`, or LOCAL."""
    sent = np.flatnonzero(server != LOCAL)
    at = server[sent]
    sharers = total_at(at) if scenario.fleet.cpu_sharing else 1
    compute_s = sharers * scenario.devices.cycles[sent] / scenario.fleet.cpus_hz[uavs][at]
    saved = np.zeros(len(server))
    saved[sent] = slack_s(scenario, positions[at], sent) - compute_s
    return saved


def rank_in_line(server: Ints, merit: Floats) -> Ints:
    """For each entry, how many with the same `server` come before it, by falling `merit`."""
    order = np.lexsort((-merit, server))
    rank = np.empty(len(order), np.intp)
    rank[order] = np.arange(len(order)) - np.searchsorted(server[order], server[order])
    return rank


def kept_servers(scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment) -> Ints:
    """Each device's server in `keep` if that UAV still flies, hears it and has room; otherwise LOCAL."""
    _, server = carried_over(scenario, uavs, keep)
    server[(server < 0) | np.isnan(positions[server, 0])] = LOCAL
    saved = saved_s(scenario, uavs, positions, server)
    holds = np.isfinite(saved) & (rank_in_line(server, saved) < scenario.fleet.device_limit)
    return np.where(holds, server, LOCAL)
