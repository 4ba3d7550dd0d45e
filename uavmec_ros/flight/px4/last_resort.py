"""When a vehicle that hears nothing from the ground must land by itself."""

from uavmec_ros.flight.endurance import above_reserve_s, hungriest_power_w
from uavmec_ros.flight.legs import braking_s
from uavmec_ros.flight.px4.guidance import Guidance
from uavmec_ros.model.scenario import Scenario

CUT_OFF_S = 5.0
"""A vehicle is on its own once the supervisor has not been in contact for this long."""
SPARE_S = 12.0
"""Kept in hand for the slow touchdown, and for a battery report that is a few seconds old."""


def must_land(scenario: Scenario, now_s: float, guidance: Guidance, charge: float) -> bool:
    """Whether only a landing nearby, begun now, keeps the reserve. Never, if `charge` is NaN."""
    fleet, trajectory = scenario.fleet, guidance.trajectory
    left_s = above_reserve_s(fleet, charge, hungriest_power_w(fleet))
    stop_s = braking_s(fleet)
    down_s = stop_s + guidance.descent_s(trajectory.at(now_s + stop_s).position)
    lands_sooner = (
        scenario.airspace.ground.down(trajectory.goal) and trajectory.end_s - now_s < down_s + stop_s
    )
    return bool(left_s < down_s + SPARE_S and not lands_sooner)
