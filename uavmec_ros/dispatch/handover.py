"""The live association map: who offloads to whom, given where the UAVs are now."""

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
        self._planned, self._planned_for, self._positions, self._plan_tried = planned, devices, None, False

    def update(self, scenario: Scenario, positions: Positions, on_station: bool) -> bool:
        """`positions` are those of the UAVs that can serve. Returns whether the map must be sent again."""
        first = self._positions is None
        still = self._positions is not None and same_positions(self._positions, positions)
        if self._planned is None or (still and not differs(self._devices, scenario.devices, 0)):
            return False
        self._devices, self._positions = scenario.devices, positions
        best = associate(scenario, positions, self.current)
        if on_station and not differs(self._planned_for, scenario.devices, 0):
            if self.current is None or not np.isclose(
                hovering_rules(scenario).merit(scenario, best),
                hovering_rules(scenario).merit(scenario, self._planned),
            ):
                best = self._planned
        elif on_station and not self._plan_tried:
            best = max(
                best,
                associate(scenario, positions, self._planned),
                key=lambda each: hovering_rules(scenario).merit(scenario, each),
            )
            self._plan_tried = True
        before, self.current = self.current, best
        return first or before is None or best.assignments() != before.assignments()
