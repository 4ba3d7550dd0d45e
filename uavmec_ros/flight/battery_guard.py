"""Keep every UAV able to get home with its reserve, whatever it is asked to do."""

import numpy as np

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.trajectory import GROUND_M, Trajectory
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.fleet import Fleet

RECOVERED_S = 60.0
"""A UAV that was sent home is let go again only with this much time to spare."""


class BatteryGuard:
    def __init__(self, fleet: Fleet, endurance: Endurance, tracker: Tracker) -> None:
        self._fleet, self._endurance, self._tracker = fleet, endurance, tracker
        self.grounded: Mask = np.zeros(fleet.size, bool)  # must go home, or stay there

    def review(self, now_s: float, goals: Floats, trajectories: list[Trajectory]) -> None:
        """Decide who may head for their goal. A goal of NaN is to hold where the trajectory ends."""
        tracker, flight_s = self._tracker, self._endurance.flight_s
        left_s, parked = self._endurance.left_s(tracker.charge), ~tracker.airborne
        for uav in np.flatnonzero(np.isfinite(left_s)).tolist():
            trajectory = trajectories[uav]
            goal = trajectory.goal if np.isnan(goals[uav, 0]) else goals[uav]
            if parked[uav] and goal[2] < GROUND_M and trajectory.end_s < now_s:
                self.grounded[uav] = False
                continue
            under_way = np.abs(goal - trajectory.goal).max() < 1e-3
            out_s = max(trajectory.end_s - now_s, 0) if under_way else flight_s(tracker.position[uav], goal)
            spare_s = left_s[uav] - out_s - flight_s(goal, tracker.pads[uav])
            uncharged = parked[uav] and not under_way and tracker.charge[uav] < self._fleet.battery.launch
            self.grounded[uav] = uncharged or spare_s < (RECOVERED_S if self.grounded[uav] else 0)
