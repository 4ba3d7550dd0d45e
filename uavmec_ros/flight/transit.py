"""Take one UAV from wherever it is to a new goal."""

import numpy as np

from uavmec_ros.flight.legs import brake, fly_through
from uavmec_ros.flight.trajectory import Motion, Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.routing import Router


def transit(fleet: Fleet, router: Router, time_s: float, motion: Motion, goal: Floats) -> Trajectory | None:
    """Stop, climb, fly level round the no-fly zones, and descend. None if no route leads to `goal`."""
    stopping = brake(fleet, time_s, motion.position, motion.velocity)
    start = stopping.goal
    if np.linalg.norm(start[:2] - goal[:2]) < 1e-3:
        return stopping.then(fly_through(fleet, stopping.end_s, np.array([start, goal])))
    route = router.route(router.airspace.nearest(start), goal)
    if route is None:
        return None
    route = np.vstack([start[:2], route])
    cruise = np.column_stack([route, np.full(len(route), max(start[2], goal[2], fleet.altitude_m[0]))])
    return stopping.then(fly_through(fleet, stopping.end_s, np.vstack([start, cruise, goal])))
