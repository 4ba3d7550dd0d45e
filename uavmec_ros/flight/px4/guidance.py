"""From a UAV's trajectory to the setpoints that a real vehicle may be given."""

import numpy as np

from uavmec_ros.flight.legs import brake
from uavmec_ros.flight.tracking import stray_limit_m
from uavmec_ros.flight.trajectory import GROUND_M, Motion, Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.scenario import Scenario

LIFT_M = GROUND_M / 2
"""No setpoint is lower. PX4 takes about 4 s from arming to full thrust, and starts only when asked to
climb; waiting at this height, it is through with that when the trajectory leaves the ground."""
SAMPLES_A_PIECE = 8
"""A curved piece of a trajectory is checked against the geofence as this many straight legs."""
HORIZON_SAMPLES = 30
"""The points at which a trajectory's height is looked at, to see whether it will be aloft."""
TRACKING_FACTOR = 1.5
"""In stray limits: how far a setpoint is chased. Over 1, so that a live trajectory node steps in first."""


class Guidance:
    """Holds one vehicle's trajectory in `map`, and keeps it inside the geofence."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet = scenario.fleet
        self._airspace = scenario.airspace
        self._trajectory: Trajectory | None = None
        self.max_tracking_error_m = TRACKING_FACTOR * stray_limit_m(scenario.fleet)

    def follow(self, now_s: float, trajectory: Trajectory) -> None:
        """Raise InputError, and keep to the old trajectory, if the new one leaves the airspace."""
        cause = self._geofence_violation(trajectory.since(now_s))
        if cause:
            raise InputError(cause)
        old = self._trajectory
        self._trajectory = trajectory if old is None else old.since(now_s).then(trajectory)

    def aloft_within(self, now_s: float, horizon_s: float) -> bool:
        """Whether the trajectory is off the ground now, or will be so soon."""
        if self._trajectory is None:
            return False
        times_s = np.linspace(now_s, now_s + horizon_s, HORIZON_SAMPLES)
        return bool(self._trajectory.at(times_s).position[:, 2].max() >= GROUND_M)

    def in_reach(self, now_s: float, position: Floats) -> bool:
        """Whether a vehicle at `position` is close enough to its setpoint to follow it."""
        if self._trajectory is None:
            return False
        return bool(
            np.linalg.norm(self._trajectory.at(now_s).position - position) <= self.max_tracking_error_m
        )

    def stop(self, now_s: float, position: Floats, velocity: Floats) -> None:
        """Give up the trajectory, and brake inside the airspace."""
        stopping = brake(self._fleet, now_s, position, velocity)
        if self._geofence_violation(stopping):
            inside = self._airspace.nearest(position)
            stopping = Trajectory.hold(now_s, np.minimum(inside, [np.inf, np.inf, self._fleet.top_m]))
        self._trajectory = stopping

    def setpoint(self, now_s: float) -> Motion:
        """The trajectory at `now_s`, but never below LIFT_M, nor descending there."""
        assert self._trajectory is not None
        position, velocity, acceleration = self._trajectory.at(now_s)
        if position[2] >= LIFT_M:
            return Motion(position, velocity, acceleration)
        horizontal = np.array([1.0, 1.0, 0.0])
        return Motion(
            np.array([*position[:2], LIFT_M]), velocity.clip([-np.inf, -np.inf, 0]), acceleration * horizontal
        )

    def _geofence_violation(self, trajectory: Trajectory) -> str | None:
        knots_s = trajectory.times_s
        between_s = np.linspace(knots_s[:-1], knots_s[1:], SAMPLES_A_PIECE, endpoint=False, axis=1)
        points = trajectory.at([*between_s.ravel(), knots_s[-1], knots_s[-1]]).position
        if not self._airspace.covers(points[:-1], points[1:]).all():
            return "it leaves the airspace"
        if points[:, 2].max() > self._fleet.top_m + self._fleet.position_error_m:
            return f"it climbs above the ceiling of {self._fleet.top_m:g} m"
        return None
