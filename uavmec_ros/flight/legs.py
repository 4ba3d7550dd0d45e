"""The fastest straight moves within the fleet's speed and acceleration limits."""

import math

import numpy as np

from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet

SHORTEST_LEG_M = 1e-6
"""A shorter leg is not flown."""


def fly_through(fleet: Fleet, time_s: float, points: Floats) -> Trajectory:
    """Leave the first of `points` (points, 3) at `time_s`, and come to rest at each of the others.

    Each leg is straight, with a trapezoidal speed profile.
    """
    durations_s = []
    accelerations = []
    for step in np.diff(points, axis=0):
        length_m = float(np.linalg.norm(step))
        if length_m > SHORTEST_LEG_M:
            direction = step / length_m
            speed = min(_top_speed(fleet, direction), math.sqrt(fleet.accel_mps2 * length_m))
            ramp_s = speed / fleet.accel_mps2
            push = direction * fleet.accel_mps2
            durations_s += [ramp_s, length_m / speed - ramp_s, ramp_s]
            accelerations += [push, np.zeros(3), -push]
    return Trajectory.accelerating(time_s, points[0], np.zeros(3), durations_s, accelerations)


def brake(fleet: Fleet, time_s: float, position: Floats, velocity: Floats) -> Trajectory:
    """Stop straight ahead. A UAV on a leg of `fly_through` stops before the end of that leg."""
    ramp_s = float(np.linalg.norm(velocity)) / fleet.accel_mps2
    return Trajectory.accelerating(time_s, position, velocity, [ramp_s], [-velocity / max(ramp_s, 1e-9)])


def _top_speed(fleet: Fleet, direction: Floats) -> float:
    vertical_mps = fleet.max_climb_mps if direction[2] > 0 else fleet.max_descent_mps
    return min(fleet.max_speed_mps, vertical_mps / max(abs(float(direction[2])), 1e-9))
