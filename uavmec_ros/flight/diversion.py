"""Find another place to land for a UAV that cannot get to its pad."""

import numpy as np

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.flight.trajectory import GROUND_M
from uavmec_ros.model.arrays import Floats

RING_STEP = 0.5
"""In clearances: the distance between the rings on which a place to land is looked for."""
RINGS = 16
"""With that step, the search reaches eight clearances out."""


def divert_landings(
    traffic: Traffic, tracker: Tracker, endurance: Endurance, goals: Floats, isolate: Isolate
) -> None:
    """Give a new pad to each UAV that is to land but cannot. It changes `goals` and `tracker.pads`."""
    stuck = np.isin(np.arange(len(goals)), list(traffic.stuck))
    landing = tracker.airborne & ~tracker.lost & (goals[:, 2] < GROUND_M)
    for uav in np.flatnonzero(landing & (stuck | traffic.reservations.shadowed(tracker.pads))).tolist():
        with isolate(traffic.reservations.fleet.ids[uav]):
            spot = _other_pad(traffic, tracker, endurance, uav)
            if spot is not None:
                goals[uav] = tracker.pads[uav] = spot


def _other_pad(traffic: Traffic, tracker: Tracker, endurance: Endurance, uav: int) -> Floats | None:
    """A free spot near the ground below the UAV if its time is running out, or else beside a covered pad."""
    reservations = traffic.reservations
    clearance_m = reservations.fleet.clearance_m
    ends = np.array([trajectory.goal for trajectory in traffic.trajectories])
    others = np.vstack([np.delete(ends, uav, axis=0), np.delete(tracker.pads, uav, axis=0)])
    columns = Obstacles.points(others, clearance_m)._replace(low_m=np.zeros(len(others)))
    taken = Obstacles.joined([columns, *reservations.keep_out.values()])
    below = ends[uav] * [1, 1, 0]
    if uav in traffic.stuck and endurance.left_s(tracker.charge)[uav] < endurance.flight_s(ends[uav], below):
        centre = below
    elif taken.touch(tracker.pads[uav, None]).any():
        centre = tracker.pads[uav]
    else:
        return None
    spots = spots_near(reservations.router.airspace, centre, RING_STEP * clearance_m, taken, RINGS)
    return spots[0] if len(spots) else None
