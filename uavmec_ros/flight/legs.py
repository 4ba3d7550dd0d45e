"""The fastest straight moves within the fleet's speed and acceleration limits."""

import math

import numpy as np

from uavmec_ros.flight.trajectory import LOWEST_HOVER_M, SPOOL_UP_S, Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.site.ground import Ground

SHORTEST_LEG_M = 1e-6
"""A shorter leg is not flown."""
LATER_S = 0.25
"""The step by which a stop is put off."""


def fly_through(fleet: Fleet, time_s: float, points: Floats, speed_mps: float = 0.0) -> Trajectory:
    """Leave the first of `points` (points, 3) at `time_s`, and come to rest at each of the others.

    Each leg is straight, with a trapezoidal speed profile. The UAV begins the first at `speed_mps`, from
    which it must be able to stop on that leg.
    """
    durations_s = []
    accelerations = []
    velocity = np.zeros(3)
    for step in np.diff(points, axis=0):
        length_m = float(np.linalg.norm(step))
        if length_m > SHORTEST_LEG_M:
            direction = step / length_m
            accel_mps2 = fleet.accel_mps2
            reachable_mps = math.sqrt(accel_mps2 * length_m + speed_mps**2 / 2)
            top_mps = max(min(_top_speed(fleet, direction), reachable_mps), speed_mps)
            cruise_m = length_m - (top_mps**2 - speed_mps**2 / 2) / accel_mps2
            durations_s += [(top_mps - speed_mps) / accel_mps2, cruise_m / top_mps, top_mps / accel_mps2]
            accelerations += [direction * accel_mps2, np.zeros(3), -direction * accel_mps2]
            velocity += direction * speed_mps
            speed_mps = 0.0
    return Trajectory.accelerating(time_s, points[0], velocity, durations_s, accelerations)


def extended(fleet: Fleet, trajectory: Trajectory, time_s: float, path: Floats, ground: Ground) -> Trajectory:
    """`trajectory`, unchanged until `time_s`, and then on along `path`, which begins where it ends.

    If `path` goes on in the direction of the last leg, the UAV does not stop between the two.
    """
    if trajectory.end_s <= time_s:
        notice_s = SPOOL_UP_S if ground.down(path[0]) else 0.0
        return trajectory.then(fly_through(fleet, time_s + notice_s, path))
    at_rest = np.abs(trajectory.knots.velocity[:-1]).max(axis=1) < SHORTEST_LEG_M
    from_s = float(trajectory.times_s[:-1][at_rest].max(initial=time_s))  # on the last leg
    position, velocity, _ = trajectory.at(from_s)
    speed_mps = float(np.linalg.norm(velocity))
    to_corner_m = np.linalg.norm(path[1] - position)
    bend_m = np.linalg.norm(path[0] - position) + np.linalg.norm(path[1] - path[0]) - to_corner_m
    heading_there = np.allclose(velocity * to_corner_m, speed_mps * (path[1] - position), atol=1e-4)
    if bend_m < SHORTEST_LEG_M and heading_there:
        return trajectory.then(fly_through(fleet, from_s, np.vstack([position, path[1:]]), speed_mps))
    return trajectory.then(fly_through(fleet, trajectory.end_s, path))


def stopped(fleet: Fleet, trajectory: Trajectory, time_s: float, ground: Ground) -> Trajectory:
    """`trajectory`, cut short by braking at `time_s`; or later, rather than end just off the ground."""
    while time_s < trajectory.end_s:
        position, velocity, _ = trajectory.at(time_s)
        stopping = brake(fleet, time_s, position, velocity)
        if not (velocity[2] and ground.height_m(stopping.goal) < LOWEST_HOVER_M):
            return trajectory.then(stopping)
        time_s += LATER_S
    return trajectory


def braking_s(fleet: Fleet) -> float:
    """The time to stop from the top speed."""
    return fleet.max_speed_mps / fleet.accel_mps2


def brake(fleet: Fleet, time_s: float, position: Floats, velocity: Floats) -> Trajectory:
    """Stop straight ahead. A UAV on a leg of `fly_through` stops before the end of that leg."""
    ramp_s = float(np.linalg.norm(velocity)) / fleet.accel_mps2
    return Trajectory.accelerating(time_s, position, velocity, [ramp_s], [-velocity / max(ramp_s, 1e-9)])


def _top_speed(fleet: Fleet, direction: Floats) -> float:
    vertical_mps = fleet.max_climb_mps if direction[2] > 0 else fleet.max_descent_mps
    return min(fleet.max_speed_mps, vertical_mps / max(abs(float(direction[2])), 1e-9))
