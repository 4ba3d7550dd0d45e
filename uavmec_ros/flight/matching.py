"""Choose which UAV flies to which site."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario


def match_uavs(scenario: Scenario, deployment: Deployment, positions: Floats) -> Deployment:
    """The same deployment, flown by the UAVs at `positions` that have the least way to go.

    Only UAVs with equal CPUs trade places, so the score stays as it is. Squared distances keep the
    longest flight short, and straight flights from crossing.
    """
    cpus_hz = scenario.fleet.cpus_hz
    alike = cpus_hz[scenario.fleet.indices(deployment.uav_ids), None] == cpus_hz
    cost = np.where(alike, cdist(deployment.positions, positions, "sqeuclidean"), np.inf)
    uavs = linear_sum_assignment(cost)[1]
    return Deployment.of(scenario, uavs, deployment.positions, deployment.home, deployment.server)
