"""Who offloads to whom when the UAVs' positions are given, and what that is worth."""

from collections.abc import Mapping
from importlib import import_module

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.scoring.deployment import latency_s


def associate(
    scenario: Scenario, positions: Mapping[int, Floats], keep: Deployment | None = None
) -> Deployment:
    """For the UAVs at `positions`, by fleet index. Devices stay as in `keep` unless there is cause."""
    if not len(scenario.devices) or not (positions or scenario.base_stations):
        nowhere = LOCAL if scenario.objective is Objective.LOWEST_LATENCY else UNSERVED
        return Deployment.of(scenario, [], [], np.full(len(scenario.devices), nowhere))
    method = import_module(f"{__package__}.{scenario.objective}.association").associate
    return method(
        scenario, np.array(list(positions), np.intp), np.reshape(list(positions.values()), (-1, 3)), keep
    )


def benefits(scenario: Scenario, deployment: Deployment) -> Floats:
    """What each device gains: 1 if it is served or, for `lowest_latency`, the seconds saved."""
    if scenario.objective is Objective.LOWEST_LATENCY:
        return scenario.devices.cycles / scenario.devices.cpu_hz - latency_s(scenario, deployment)
    return deployment.served.astype(float)


def merit(scenario: Scenario, deployment: Deployment) -> float:
    """The objective as a sum of `benefits`, so that more is always better.

    For `fewest_uavs` a UAV costs a quarter of the devices that it could be home to, and a device left
    out costs more than all the UAVs.
    """
    total = float(benefits(scenario, deployment).sum())
    if scenario.objective is not Objective.FEWEST_UAVS:
        return total
    uav_worth = min(scenario.fleet.device_limit, len(scenario.devices)) / 4
    return uav_worth * ((scenario.fleet.size + 1) * total - len(deployment.uav_ids))
