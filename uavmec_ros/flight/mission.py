"""Turn a mission's paths into trajectories, from take-off to landing."""

import numpy as np

from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario

SETTLE_S = 2.0
"""The UAVs hover this long over their pads before the mission's clock starts."""


def fly_mission(
    scenario: Scenario, mission: Mission, time_s: float, positions: Floats
) -> tuple[float, list[Trajectory]]:
    """When the first slot begins, and a trajectory for each of the mission's UAVs, now at `positions`."""
    fleet = scenario.fleet
    slot_s = scenario.mission_slots.slot_s
    climbs = [
        fly_through(fleet, time_s, np.array([here, [*here[:2], path[0, 2]], path[0]]))
        for here, path in zip(positions, mission.paths, strict=True)
    ]
    start_s = max((climb.end_s for climb in climbs), default=time_s) + SETTLE_S
    trajectories = []
    for climb, path in zip(climbs, mission.paths, strict=True):
        tour = follow_path(start_s, slot_s, path)
        pad = scenario.airspace.ground.beneath(path[-1])
        landing = fly_through(fleet, tour.end_s + SETTLE_S, np.array([path[-1], pad]))
        trajectories.append(climb.then(tour).then(landing))
    return start_s, trajectories


def follow_path(start_s: float, slot_s: float, path: Floats) -> Trajectory:
    """The quadratic B-spline with `path` as its control points, from rest to rest.

    It is never faster than the path, and in each slot its acceleration is the path's second difference.
    In the middle of a slot it misses that slot's point by acceleration x slot_s^2 / 8.
    """
    accelerations = np.diff(np.vstack([path[0], path, path[-1]]), n=2, axis=0) / slot_s**2
    return Trajectory.accelerating(start_s, path[0], np.zeros(3), np.full(len(path), slot_s), accelerations)
