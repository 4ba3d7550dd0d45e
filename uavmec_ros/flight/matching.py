"""Choose which UAV flies to which site."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario

NOBODY = -1
MOVING_M = 10.0
"""What any move costs beside its length, so that one UAV flies far before a whole row shifts along."""
SLOWER, FASTER, UNABLE = 1e9, 1e7, 1e11


def match_sites(
    sites: Floats, site_cpu_hz: Floats, positions: Floats, cpu_hz: Floats, able: Mask | bool = True
) -> Ints:
    """For each site, one of the UAVs at `positions`, or NOBODY; with the least travel in all.

    A site gets a UAV with its CPU if there is one, else a faster one, else any. `able` says which UAV
    can take which site.
    """
    travel_m, surplus = cdist(sites, positions), np.sign(cpu_hz - site_cpu_hz[:, None])
    cost = travel_m + MOVING_M * (travel_m > 0.5) + np.select([surplus < 0, surplus > 0], [SLOWER, FASTER])
    cost = np.where(able, cost, UNABLE)
    rows, columns = linear_sum_assignment(cost)
    uavs = np.full(len(sites), NOBODY)
    uavs[rows] = np.where(cost[rows, columns] < UNABLE, columns, NOBODY)
    return uavs


def match_uavs(scenario: Scenario, deployment: Deployment, positions: Floats) -> Deployment:
    """The same deployment, with the same score, flown by the fleet that is now at `positions`."""
    cpus_hz = scenario.fleet.cpus_hz
    uavs = match_sites(
        deployment.positions, cpus_hz[scenario.fleet.indices(deployment.uav_ids)], positions, cpus_hz
    )
    return Deployment.of(scenario, uavs, deployment.positions, deployment.home, deployment.server)
