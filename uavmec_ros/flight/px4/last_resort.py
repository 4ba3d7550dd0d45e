"""When a vehicle that hears nothing from the ground must land by itself."""

from uavmec_ros.flight.endurance import above_reserve_s, hungriest_power_w
from uavmec_ros.flight.legs import braking_s
from uavmec_ros.flight.trajectory import GROUND_M, Trajectory
from uavmec_ros.model.fleet import Fleet

CUT_OFF_S = 5.0
"""A vehicle is on its own once the supervisor has not been in contact for this long."""
SPARE_S = 12.0
"""Kept in hand for the slow touchdown, and for a battery report that is a few seconds old."""


def must_land(fleet: Fleet, now_s: float, trajectory: Trajectory, charge: float) -> bool:
    """Whether only a landing on the spot, begun now, keeps the reserve. Never, if `charge` is NaN."""
    left_s = above_reserve_s(fleet, charge, hungriest_power_w(fleet))
    stop_s = braking_s(fleet)
    down_s = stop_s + trajectory.at(now_s + stop_s).position[2] / fleet.max_descent_mps
    lands_sooner = trajectory.goal[2] < GROUND_M and trajectory.end_s - now_s < down_s + stop_s
    return bool(left_s < down_s + SPARE_S and not lands_sooner)
