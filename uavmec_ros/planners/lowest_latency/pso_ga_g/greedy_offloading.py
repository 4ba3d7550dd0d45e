"""Who offloads to whom, once the UAVs are placed: Algorithm 2 of Chen et al."""

import numpy as np
from scipy.spatial.distance import cdist

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import LOCAL, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.separation import sidestep
from uavmec_ros.planners.interface import Search


def offload_greedily(scenario: Scenario, uavs: Ints, positions: Floats) -> tuple[Ints, Floats]:
    """Each device's server, and the mean response time (eq. 8), for every deployment at once.

    `positions` is (deployments, UAVs, 3), with NaN for a UAV that stays on the ground. A server is a
    place in `uavs`, or LOCAL. A device offloads to the nearest UAV if it can use that link and is not
    faster by itself. A UAV that is asked by too many keeps the nearest. With `cpu_sharing`, it also stops
    at the first device that would slow the others by more than it gains.
    """
    devices, fleet = scenario.devices, scenario.fleet
    nearest = _nearest(devices.positions(), positions)
    links = Links(scenario, positions[np.arange(len(positions))[:, None], nearest])
    local_s = devices.cycles / devices.cpu_hz  # eq. 4
    compute_s = devices.cycles / fleet.cpus_hz[uavs][nearest]  # eq. 6
    saved_s = local_s - links.usable_upload_s() - compute_s

    # One line of devices for each UAV of each deployment, the nearest first.
    deployment, device = np.nonzero(saved_s >= 0)
    line = deployment * len(uavs) + nearest[deployment, device]
    order = np.lexsort((links.ground_m[deployment, device], line))
    asking = deployment[order], device[order]
    head = np.searchsorted(line[order], line[order])
    ahead = np.arange(len(order)) - head

    gain_s = saved_s[asking]
    admitted = ahead < fleet.device_limit
    if fleet.cpu_sharing:
        gain_s -= ahead * compute_s[asking] + _total_ahead(compute_s[asking], head)
        admitted &= (gain_s >= 0) & (_total_ahead(gain_s < 0, head) == 0)
    server = np.full(nearest.shape, LOCAL)
    server[asking] = np.where(admitted, nearest[asking], LOCAL)
    total_gain_s = np.bincount(asking[0], gain_s * admitted, minlength=len(positions))
    return server, local_s.mean() - total_gain_s / len(devices)


def deploy_greedily(scenario: Scenario, uavs: Ints, xy: Floats, search: Search) -> Deployment:
    """`uavs` at `xy`, or aside if that is too close to another. `search` records the score."""
    positions = scenario.hover_space.lifted(xy, scenario.fleet.altitude_m[0])[None]
    for uav in range(1, len(uavs) if scenario.fleet.min_separation_m > 0 else 0):
        positions[:, uav] = sidestep(scenario, positions[:, uav], positions[:, :uav])
    server, mean_s = offload_greedily(scenario, uavs, positions)
    search.record(mean_s[0])
    return Deployment.of(scenario, uavs, positions[0], server[0])


def _nearest(points: Floats, positions: Floats) -> Ints:
    """The flying UAV that is nearest to each of `points`, shape (deployments, points)."""
    nearest = np.zeros((len(positions), len(points)), np.intp)
    least = np.full(nearest.shape, np.inf)
    for uav in range(positions.shape[1]):
        squared = cdist(positions[:, uav], points, "sqeuclidean")
        np.putmask(nearest, squared < least, uav)
        np.fmin(least, squared, out=least)
    return nearest


def _total_ahead(values: Floats | Mask, head: Ints) -> Floats:
    """For each entry, the sum of those ahead of it in the line that starts at `head`."""
    before = np.cumsum(values, dtype=float) - values
    return before - before[head]
