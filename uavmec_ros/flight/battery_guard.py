"""Keep every UAV able to get home with its reserve, whatever it is asked to do."""

import numpy as np

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.handshake import Handshake
from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.trajectory import SAME_PLACE_M
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.fleet import Fleet

RECOVERED_S = 60.0
"""A UAV that was sent home is let go again only with this much time to spare."""


class BatteryGuard:
    def __init__(self, fleet: Fleet, endurance: Endurance, tracker: Tracker, isolate: Isolate) -> None:
        self._fleet = fleet
        self._endurance = endurance
        self._tracker = tracker
        self._isolate = isolate
        self.grounded: Mask = np.zeros(fleet.size, bool)  # must go home, or stay there

    def review(self, goals: Floats, handshakes: list[Handshake]) -> None:
        """Update `grounded`, given each UAV's goal (UAVs, 3). NaN is to hold where the trajectory ends."""
        ids = self._fleet.ids
        left_s = self._endurance.left_s(self._tracker.charge)
        for uav in np.flatnonzero(np.isfinite(left_s)).tolist():
            goal = handshakes[uav].trajectory.goal if np.isnan(goals[uav, 0]) else goals[uav]
            with self._isolate(ids[uav]):
                self.grounded[uav] = self._is_short(uav, goal, handshakes[uav], left_s[uav])

    def _is_short(self, uav: int, goal: Floats, handshake: Handshake, left_s: float) -> bool:
        """Whether a UAV with `left_s` of flight lacks the charge to reach `goal` and then its pad."""
        tracker = self._tracker
        parked = not tracker.airborne[uav]
        if parked and tracker.ground.down(goal) and not handshake.remaining_s:
            return False  # it is not asked to fly
        if parked and not handshake.remaining_s and tracker.charge[uav] < self._fleet.battery.launch:
            return True
        if np.abs(goal - handshake.trajectory.goal).max() < SAME_PLACE_M:
            out_s = handshake.remaining_s
        else:
            out_s = self._endurance.flight_s(tracker.position[uav], goal)
        spare_s = left_s - out_s - self._endurance.flight_s(goal, tracker.pads[uav])
        return spare_s < (RECOVERED_S if self.grounded[uav] else 0)
