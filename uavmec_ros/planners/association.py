"""Who offloads to whom when the UAVs' positions are given."""

from collections.abc import Callable, Mapping
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import expected
from uavmec_ros.planners.common.association import associate_greedily

Method = Callable[[Scenario, Ints, Floats, Deployment | None], Deployment]


def associate(
    scenario: Scenario, positions: Mapping[int, ArrayLike], keep: Deployment | None = None
) -> Deployment:
    """Assign the devices to UAVs at given positions, and to the base stations.

    Only the rules of service are kept. The UAVs may be in transit, so the positions are not checked.

    Args:
        scenario: For any objective whose UAVs hover.
        positions: Each UAV's `[x, y, z]` in `map` metres, by its index in the fleet.
        keep: The associations so far. Devices stay as they are there, unless there is cause to change.

    Returns:
        A deployment of those UAVs that serve a device.

    Raises:
        InputError: A position is not three numbers, or its index is not in the fleet.
    """
    for uav, position in positions.items():
        if uav not in range(scenario.fleet.size):
            raise expected(f"a UAV's index, from 0 to {scenario.fleet.size - 1}", uav)
        if np.shape(position) != (3,):
            raise expected(f"[x, y, z] for UAV {uav}", position)
    return _associated(scenario, positions, keep, "associate")


def carry_on(scenario: Scenario, positions: Mapping[int, ArrayLike], keep: Deployment | None) -> Deployment:
    """`associate`, but no device is handed over only to make room for another. It is quicker, too."""
    return _associated(scenario, positions, keep, "associate" if keep is None else "carry_on")


def _associated(
    scenario: Scenario, positions: Mapping[int, ArrayLike], keep: Deployment | None, function: str
) -> Deployment:
    if not len(scenario.devices) or not (positions or scenario.base_stations):
        return hovering_rules(scenario).grounded(scenario)
    uavs = np.array(list(positions), np.intp)
    places = np.array(list(positions.values()), float).reshape(-1, 3)
    return _method(scenario.objective, function)(scenario, uavs, places, keep)


def _method(objective: Objective, function: str) -> Method:
    """The `function` in the objective's `association.py`, or its `associate`, or else the greedy one."""
    if objective not in list(Objective):
        return associate_greedily
    module = import_module(f"{__package__}.{objective}.association")
    return getattr(module, function, module.associate)
