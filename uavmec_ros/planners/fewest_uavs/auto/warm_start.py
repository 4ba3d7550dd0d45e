"""From a previous plan to one for today's devices, disturbing little."""

import numpy as np

from uavmec_ros.model.plan import UNSERVED, Deployment, Plan
from uavmec_ros.planners.common.placing import previous_positions
from uavmec_ros.planners.fewest_uavs.association import carried_over
from uavmec_ros.planners.fewest_uavs.auto.annealing import Tactics
from uavmec_ros.planners.fewest_uavs.auto.swarm import Swarm
from uavmec_ros.planners.interface import Search

HANDING_OVER = Tactics(focus=1.0, flight=0.0, temperature=0.0, strain_price=0.0, handover_price=0.03)
"""Starts only from faults, and moves no UAV."""
NUDGING = Tactics(focus=1.0, strain_price=0.005, handover_price=0.02)
WORK_PER_FAULT = 30_000


class WarmStart:
    """Puts the UAVs and devices of `swarm` where `previous` had them, as far as today's rules allow."""

    def __init__(self, swarm: Swarm, previous: Plan) -> None:
        earlier, scenario = previous.solution, swarm.scenario
        assert isinstance(earlier, Deployment)
        fleet = swarm.ledger.uavs["index"]
        for uav, position in zip(*previous_positions(scenario, fleet, previous), strict=True):
            if swarm.may_hover(uav, position[:2], tier := swarm.tier_of(position[2])):
                swarm.hover(uav, position[:2], tier)
        self._stations, flying = swarm.ledger.uavs.copy(), swarm.flying
        home, server = (
            uavs[swarm.optimism.devices] for uavs in carried_over(scenario, fleet[flying], earlier)
        )
        kept = np.flatnonzero(home != UNSERVED)
        swarm.assign(kept, flying[home[kept]], flying[server[kept]])
        devices = swarm.ledger.devices
        devices["kept_home"], devices["kept_server"] = devices["home"], devices["server"]
        swarm.shed()

        was_served, waited = int(earlier.served.sum()), int(np.sum(~earlier.served))
        newly_waiting = len(swarm.waiting) - (0 if len(swarm.grounded) else waited)
        self._faults = max(newly_waiting, was_served - swarm.served)
        self.damage = min(self._faults / max(len(swarm.xy), was_served), 1.0)
        """The share of the devices that have come, gone or lost their service."""

    def mend(self, swarm: Swarm, effort: float, search: Search) -> Swarm:
        """Serve the waiting devices by hand-overs if possible, and otherwise by moving UAVs."""
        best = swarm.copy()
        for tactics in (HANDING_OVER, NUDGING):
            if self._faults and len(best.waiting):
                swarm.anneal(tactics, effort * WORK_PER_FAULT * min(self._faults + 20, 500), search)
                best = min(best, swarm.settled(), key=lambda settled: len(settled.waiting))
        return best

    def call_back(self, swarm: Swarm) -> None:
        """Return each UAV to where it was, if its devices can do with that."""
        uavs, stations = swarm.ledger.uavs, self._stations
        spot = ["x", "y", "tier"]
        for uav in np.flatnonzero(
            uavs["flying"] & stations["flying"] & (uavs[spot] != stations[spot])
        ).tolist():
            (*xy, tier), (*back_xy, back_tier) = uavs[spot][uav].item(), stations[spot][uav].item()
            if swarm.may_hover(uav, np.array(back_xy), back_tier):
                swarm.hover(uav, np.array(back_xy), back_tier)
                if not swarm.in_time_at(uav):
                    swarm.hover(uav, np.array(xy), tier)
