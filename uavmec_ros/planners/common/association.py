"""Who offloads to whom: carrying an earlier answer over, and a greedy answer for any hovering objective."""

from bisect import bisect_left

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Servers
from uavmec_ros.model.objectives.hovering import Offloads, hovering_rules
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario


def carried_over(scenario: Scenario, uavs: Ints, earlier: Deployment | None) -> tuple[Ints, Ints]:
    """The home and the server that each of today's devices had in `earlier`, matched by id.

    Args:
        scenario: Gives today's devices and base stations.
        uavs: The UAVs that can serve today, as indices into the fleet.
        earlier: A deployment for any devices, or None.

    Returns:
        Homes and servers, each of shape (devices,), as places in `uavs` and then in the base stations. Both
        are UNSERVED for a device that is new, did not offload, or has lost either of the two.
    """
    if earlier is None:
        return np.full(len(scenario.devices), UNSERVED), np.full(len(scenario.devices), UNSERVED)
    fleet_ids = scenario.fleet.ids
    names = [*(fleet_ids[uav] for uav in uavs), *(station.id for station in scenario.base_stations)]
    place = {name: index for index, name in enumerate(names)}
    today = np.array([*(place.get(name, UNSERVED) for name in earlier.server_ids), UNSERVED, UNSERVED])
    pairs = today[np.stack([earlier.home, earlier.server])]  # LOCAL and UNSERVED index from the end
    if earlier.device_ids != scenario.devices.ids:
        row = {name: index for index, name in enumerate(earlier.device_ids)}
        rows = [row.get(name, -1) for name in scenario.devices.ids]
        pairs = np.pad(pairs, ((0, 0), (0, 1)), constant_values=UNSERVED)[:, rows]
    home, server = np.where((pairs == UNSERVED).any(axis=0), UNSERVED, pairs)
    return home, server


def associate_greedily(
    scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment | None
) -> Deployment:
    """Each server in turn takes as many of the waiting devices as the objective's rules let it. None relays.

    A server takes its devices in `keep` first. Then come those that hear it best, and in a last pass any
    that still wait, always the quickest uploads first.

    Args:
        scenario: For any hovering objective.
        uavs: Indices into the fleet.
        positions: Where those UAVs are, shape (UAVs, 3).
        keep: The associations so far, or None.
    """
    rules = hovering_rules(scenario)
    servers = Servers.of(scenario, uavs, positions)
    links = servers.links(scenario, np.arange(len(servers.cpu_hz))[:, None])
    upload_s = np.where(rules.usable(links, 1.0), links.upload_s(), np.inf)
    kept, _ = carried_over(scenario, uavs, keep)
    server = np.full(len(scenario.devices), UNSERVED)

    def breaks_a_rule(index: int, devices: Ints) -> bool:
        if index < len(uavs) and len(devices) > scenario.fleet.device_limit:
            return True
        here = np.full(len(devices), index)
        offloads = Offloads(devices, upload_s[index, devices], servers.cpu_hz[here], here, here)
        return not np.all(rules.response_s(scenario, offloads) <= longest_s[devices])

    def fill(index: int, asking: Ints) -> None:
        own = np.flatnonzero(server == index)
        asking = asking[np.argsort(upload_s[index, asking], kind="stable")]
        counts = range(1, len(asking) + 1)
        taken = bisect_left(
            counts, True, key=lambda count: breaks_a_rule(index, np.append(own, asking[:count]))
        )
        server[asking[:taken]] = index

    longest_s = _longest_response_s(scenario)
    for choice in (kept, upload_s.argmin(axis=0), None):
        for index in range(len(upload_s)):
            waiting = (server == UNSERVED) & (upload_s[index] < longest_s)
            fill(index, np.flatnonzero(waiting if choice is None else waiting & (choice == index)))
    if rules.local_computing:
        server[server == UNSERVED] = LOCAL
    return Deployment.of(scenario, uavs, positions, server)


def _longest_response_s(scenario: Scenario) -> Floats:
    """The response time past which offloading is late, or slower than computing locally."""
    rules, devices = hovering_rules(scenario), scenario.devices
    longest_s = devices.deadline_s if rules.has_deadlines else np.full(len(devices), np.inf)
    return np.minimum(longest_s, devices.cycles / devices.cpu_hz) if rules.local_computing else longest_s
