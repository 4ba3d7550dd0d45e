"""Find another place to land for a UAV that cannot get to its pad."""

import numpy as np

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.flight.trajectory import GROUND_M
from uavmec_ros.model.arrays import Floats


def divert_landings(traffic: Traffic, tracker: Tracker, endurance: Endurance, goals: Floats) -> None:
    """Move goals and pads: to beside a pad that is covered or, in the last resort, to below the UAV."""
    reservations, ends = traffic.reservations, np.array([each.goal for each in traffic.trajectories])
    clearance_m, left_s = reservations.fleet.clearance_m, endurance.left_s(tracker.charge)
    stuck = np.isin(np.arange(len(goals)), list(traffic.stuck))
    landing = tracker.airborne & ~tracker.lost & (goals[:, 2] < GROUND_M)
    for uav in np.flatnonzero(landing & (stuck | reservations.shadowed(tracker.pads))):
        others = np.delete(np.vstack([ends, tracker.pads]), [uav, len(ends) + uav], axis=0)
        columns = Obstacles.points(others, clearance_m)._replace(low_m=np.zeros(len(others)))
        taken, below = Obstacles.joined([columns, *reservations.keep_out.values()]), ends[uav] * [1, 1, 0]
        if stuck[uav] and left_s[uav] < endurance.flight_s(ends[uav], below):
            centre = below
        elif taken.touch(tracker.pads[uav, None]).any():
            centre = tracker.pads[uav]
        else:
            continue
        for spot in spots_near(reservations.router.airspace, centre, clearance_m / 2, taken, rings=16)[:1]:
            goals[uav] = tracker.pads[uav] = spot
