"""Whether a plan can be drawn over a scenario. It need not keep the scenario's rules."""

import numpy as np

from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Scenario


def fitted_rows(scenario: Scenario, plan: Plan) -> Ints:
    """The scenario's row for each of the plan's devices. Raises InputError if the plan does not fit."""
    solution, rows = plan.solution, {device: row for row, device in enumerate(scenario.devices.ids)}
    if plan.objective != scenario.objective:
        raise InputError(f"the plan is for {plan.objective}, and the scenario for {scenario.objective}")
    servers = solution.server_ids if isinstance(solution, Deployment) else solution.uav_ids
    known = {*scenario.fleet.ids, *(station.id for station in scenario.base_stations)}
    unknown = [device for device in solution.device_ids if device not in rows]
    if unknown := unknown + [server for server in servers if server not in known]:
        raise InputError(f"the plan is for another scenario: this one has no {few(unknown)}")
    if missing := rows.keys() - solution.device_ids:
        raise InputError(f"the plan leaves out the scenario's {few(sorted(missing, key=rows.__getitem__))}")
    if not isinstance(solution, Deployment):
        # A file that leaves out every array does not say how many slots it has.
        slots, wanted = solution.paths.shape[1], scenario.mission_slots.slots
        if slots != wanted and (slots or solution.uav_ids):
            raise InputError(f"the plan has {slots} slots, and the scenario {wanted}")
    return np.array([rows[device] for device in solution.device_ids], np.intp)
