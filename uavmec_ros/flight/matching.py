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
STAYING_M = 0.5
"""A UAV this close to a site need not move."""
FASTER = 1e7
"""The cost of a UAV with a faster CPU than its site needs. It outweighs any travel."""
SLOWER = 1e9
"""The cost of a UAV with a slower CPU, which outweighs the above."""
UNABLE = 1e11
"""The cost of a UAV that cannot take the site at all."""


def match_sites(
    sites: Floats, site_cpu_hz: Floats, positions: Floats, cpu_hz: Floats, able: Mask | bool = True
) -> Ints:
    """Assign UAVs to sites with the least travel in all, as a linear assignment problem.

    A site gets a UAV with its CPU if there is one, else a faster one, else any.

    Args:
        sites: Where UAVs are wanted, shape (sites, 3).
        site_cpu_hz: The CPU that each site was planned with.
        positions: Where the UAVs are, shape (UAVs, 3).
        cpu_hz: The CPU of each UAV.
        able: Which UAV can take which site, shape (sites, UAVs).

    Returns:
        For each site, a row of `positions`, or NOBODY.
    """
    travel_m = cdist(sites, positions)
    surplus_hz = cpu_hz - site_cpu_hz[:, None]
    cost = np.where(travel_m > STAYING_M, travel_m + MOVING_M, travel_m)
    cost += np.select([surplus_hz < 0, surplus_hz > 0], [SLOWER, FASTER])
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
