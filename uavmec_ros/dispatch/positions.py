"""Where some of the fleet's UAVs are, or are wanted."""

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario

Positions = dict[int, Floats]
"""An `[x, y, z]` for some of the UAVs, by their index in the fleet."""


def positions_of(scenario: Scenario, deployment: Deployment) -> Positions:
    """Each deployed UAV's position, by fleet index."""
    return dict(zip(scenario.fleet.indices(deployment.uav_ids).tolist(), deployment.positions, strict=True))


def same_positions(before: Positions, after: Positions) -> bool:
    return before.keys() == after.keys() and all(np.array_equal(before[uav], after[uav]) for uav in before)
