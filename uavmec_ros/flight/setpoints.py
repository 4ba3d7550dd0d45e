"""Sample a whole fleet's trajectories at once."""

import numpy as np

from uavmec_ros.flight.trajectory import Motion, Trajectory
from uavmec_ros.model.arrays import Floats


class Setpoints:
    """Holds each UAV's current piece as one row of an array, so a sample costs little for any fleet."""

    def __init__(self, positions: Floats) -> None:
        self._trajectories = [Trajectory.hold(0.0, position) for position in positions]
        self._pieces = Motion(*(np.zeros((len(positions), 3)) for _ in Motion._fields))
        self._from_s = np.zeros(len(positions))
        self._until_s = np.full(len(positions), -np.inf)

    def follow(self, uav: int, trajectory: Trajectory) -> None:
        """Replace the UAV's trajectory."""
        self._trajectories[uav] = trajectory
        self._until_s[uav] = -np.inf

    def at(self, time_s: float) -> Motion:
        """Every UAV's setpoint. Time must not run backwards."""
        for uav in np.flatnonzero(self._until_s <= time_s):
            trajectory = self._trajectories[uav]
            for rows, now in zip(self._pieces, trajectory.at(time_s), strict=True):
                rows[uav] = now
            self._from_s[uav] = time_s
            self._until_s[uav] = trajectory.times_s[trajectory.times_s > time_s].min(initial=np.inf)
        return self._pieces.after(time_s - self._from_s)
