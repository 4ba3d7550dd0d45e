"""From a previous plan to one for today's devices, disturbing little."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.planners.common.association import carried_over
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.fewest_uavs.auto.moves import try_flight
from uavmec_ros.planners.fewest_uavs.auto.params import HAND_OVER, NUDGE, PARAMS
from uavmec_ros.planners.fewest_uavs.auto.solution import STRICT_WEIGHT, WorkingSolution


class WarmStart:
    """Puts `uavs` back at `positions`, and devices as `earlier` had them, as far as today's rules allow.

    Attributes:
        damage: The share of the devices that have come, gone or lost their service.
    """

    def __init__(self, solution: WorkingSolution, earlier: Deployment, uavs: Ints, positions: Floats) -> None:
        for uav, position in zip(uavs, solution.state.table.snap(positions), strict=True):
            solution.launch(uav, position)
        self._uavs_at_start = solution.state.uavs.copy()
        flying = solution.flying
        home, server = np.array(carried_over(solution.scenario, flying, earlier))[:, solution.rows]
        kept = np.flatnonzero(home != UNSERVED)
        solution.assign(kept, flying[home[kept]], flying[server[kept]])
        devices = solution.state.devices
        devices["previous_home"], devices["previous_server"] = devices["home"], devices["server"]
        solution.shed()

        was_served = int(earlier.served.sum())
        old_news = 0 if len(solution.grounded) else len(earlier.home) - was_served  # no UAV is left for them
        self._changes = max(len(solution.unserved) - old_news, was_served - solution.served)
        self.damage = self._changes / max(len(devices), was_served, 1)

    def repair(self, solution: WorkingSolution, effort: float) -> WorkingSolution:
        """Serve the unserved devices by handovers if possible, and otherwise by moving UAVs."""
        extra, most = PARAMS.repair_devices
        work = effort * PARAMS.repair_work * min(self._changes + extra, most)
        best = solution.copy()
        for params in (HAND_OVER, NUDGE):
            if self._changes and len(best.unserved):
                solution.anneal(params, Budget(solution.search, work))
                best = max(best, solution.feasible(), key=lambda each: each.served)
        return best

    def call_back(self, solution: WorkingSolution) -> None:
        """Return each UAV of a feasible `solution` to where it was, if its devices can do with that."""
        solution.reset_weights(strict=True)
        for uav in np.flatnonzero(self._uavs_at_start["flying"] & solution.state.uavs["flying"]).tolist():
            start = self._uavs_at_start[uav]
            try_flight(solution.state, uav, start["x"], start["y"], start["antenna"], STRICT_WEIGHT)
