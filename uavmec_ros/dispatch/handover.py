"""The live association map: who offloads to whom, given where the UAVs are now."""

from functools import partial

import numpy as np

from uavmec_ros.dispatch.hysteresis import Positions, same_positions
from uavmec_ros.dispatch.replanning import differs
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.association import associate


class Handover:
    """A device keeps its server while that works. Once all is as planned, the plan's map holds."""

    def __init__(self) -> None:
        self.current: Deployment | None = None
        self._planned: Deployment | None = None
        self._planned_for = self._devices = Devices.at([])
        self._positions: Positions | None = None
        self._plan_tried = False

    def aim_at(self, planned: Deployment, devices: Devices) -> None:
        """Take a new plan's map, which was made for `devices`."""
        self._planned = planned
        self._planned_for = devices
        self._positions = None
        self._plan_tried = False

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
        merit = partial(hovering_rules(scenario).merit, scenario)
        before = self.current
        best = associate(scenario, positions, before)
        if on_station and not differs(self._planned_for, scenario.devices, 0):
            # All is as planned, so the plan's map holds, unless the present one is worth just the same.
            if before is None or not np.isclose(merit(best), merit(self._planned)):
                best = self._planned
        elif on_station and not self._plan_tried:
            # Demand has changed since the plan, but its map may still be the better one to start from.
            best = max(best, associate(scenario, positions, self._planned), key=merit)
            self._plan_tried = True
        self.current = best
        return first or before is None or best.assignments() != before.assignments()
