"""The live association map: who offloads to whom, given where the UAVs are now."""

from functools import partial

import numpy as np

from uavmec_ros.dispatch.positions import Positions, same_positions
from uavmec_ros.dispatch.replanning import differs
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.association import carry_on
from uavmec_ros.planners.common.association import carried_over

HANDOVER_COST = 0.25
"""In devices served, so one more is worth three handovers. On a walking crowd, 0.35 serves up to a point
less, and saves few handovers."""


class Handover:
    """A device keeps its server while that works. Once all is as planned, the plan's map holds."""

    def __init__(self) -> None:
        self.current: Deployment | None = None
        self._planned: Deployment | None = None
        self._planned_for = self._devices = Devices.at([])
        self._positions: Positions | None = None
        self._tried_on_station = False

    def aim_at(self, planned: Deployment, devices: Devices) -> None:
        """Take a new plan's map, which was made for `devices`."""
        self._planned = planned
        self._planned_for = devices
        self._positions = None
        self._tried_on_station = False

    def update(self, scenario: Scenario, positions: Positions, on_station: bool) -> bool:
        """Bring `current` up to date.

        Args:
            scenario: Has the devices as they are now.
            positions: Those of the UAVs that can serve.
            on_station: Whether every UAV that holds a site has arrived at it.

        Returns:
            Whether the map must be sent again: it has changed, or it is the first under a new plan.
        """
        first = self._positions is None
        still = self._positions is not None and same_positions(self._positions, positions)
        if self._planned is None or (still and not differs(self._devices, scenario.devices, 0)):
            return False
        self._devices = scenario.devices
        self._positions = positions
        before = self.current
        best = carry_on(scenario, positions, before)
        if on_station and not differs(self._planned_for, scenario.devices, 0):
            # All is as planned, so the plan's map holds, unless the present one is worth just the same.
            merit = partial(hovering_rules(scenario).merit, scenario)
            if before is None or not np.isclose(merit(best), merit(self._planned)):
                best = self._planned
        elif first or (on_station and not self._tried_on_station):
            # The UAVs or the devices are not where the plan has them, but its map may be the better start.
            from_plan = carry_on(scenario, positions, self._planned)
            best = max(best, from_plan, key=partial(net_merit, scenario, best))
            self._tried_on_station = on_station
        self.current = best
        return first or before is None or not _same_map(before, best)


def net_merit(scenario: Scenario, before: Deployment, after: Deployment) -> float:
    """The objective's merit of `after`, less the cost of the handovers that lead to it.

    An objective without deadlines gains from any better link, and its association weighs handovers itself.
    """
    rules = hovering_rules(scenario)
    merit = rules.merit(scenario, after)
    if not rules.has_deadlines:
        return merit
    uavs = np.arange(scenario.fleet.size)
    old, new = (carried_over(scenario, uavs, deployment)[0] for deployment in (before, after))
    handed_over = (old >= 0) & (new >= 0) & (old != new)
    return merit - HANDOVER_COST * float(rules.benefits(scenario, after)[handed_over].sum())


def _same_map(one: Deployment, other: Deployment) -> bool:
    same_names = (one.server_ids, one.device_ids) == (other.server_ids, other.device_ids)
    return same_names and np.array_equal([one.home, one.server], [other.home, other.server])
