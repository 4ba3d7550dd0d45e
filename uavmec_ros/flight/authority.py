"""Movement authority, as on a railway: how much of its flight a UAV may be given now.

A UAV's *claim* is everywhere that it may be without a further word from the ground. Two rules hold:

1. A claim grows only where it keeps the clearance from every other claim. So UAVs keep apart however late
   their messages are, whatever their clocks say, and wherever on its trajectory any of them stops.
2. A claim never ends in the way of an earlier flight. So the earliest can always go on, and none deadlock.
"""

from typing import NamedTuple

import numpy as np

from uavmec_ros.flight.paths import Legs
from uavmec_ros.flight.reservations import TOLERANCE_M, Flight, Reservations
from uavmec_ros.flight.trajectory import LOWEST_HOVER_M
from uavmec_ros.model.arrays import Floats, marks_m
from uavmec_ros.model.site.ground import Ground

STAND_OFF_M = 0.05
"""A UAV waits this much farther off than it must, so that rounding holds nobody up."""
LEAST_ADVANCE_M = 2.0
"""A shorter part of a flight is not worth a message."""
QUEUE_ALOFT = 6
"""A UAV stays on its pad while more flights than this have to pass over it first, and saves its battery."""


class Authority(NamedTuple):
    length_m: float  # of the flight, from its start; infinite for all of it
    blocker: int | None  # the UAV whose claim is the first in the way


def authority(reservations: Reservations, flight: Flight, claims: Legs, earlier: Legs) -> Authority:
    """Apply the two rules to a flight that begins where its UAV's trajectory ends.

    Args:
        reservations: Gives the gaps to keep.
        flight: What is left of the flight.
        claims: The claims of the fleet. The UAV's own is passed over.
        earlier: What is left of the flights that were booked before it.
    """
    uav, path = flight
    clearance_m = reservations.fleet.clearance_m
    ground = reservations.ground
    aloft = np.zeros(len(reservations.ends), bool)
    aloft[claims.uav[claims.aloft(ground)]] = True
    claims = _near(claims, flight, clearance_m)
    parked = ~aloft[claims.uav]
    radius_m = reservations.gaps_m(uav, claims, parked)
    # A UAV that is too close already may leave, but it does not take off beside one that flies.
    may_leave = parked | ground.aloft(path[0])
    radius_m = np.where(may_leave, np.minimum(radius_m, claims.distance_m(path[0])), radius_m)
    blocked = claims.spans(path, radius_m - TOLERANCE_M)

    marks = marks_m(path)
    length_m, blocker = marks[-1], None
    if len(blocked.uav):
        first = blocked.enter_m.argmin()
        length_m, blocker = blocked.enter_m[first] - STAND_OFF_M, int(blocked.uav[first])
    fouling = _near(earlier, flight, clearance_m).spans(path, clearance_m + STAND_OFF_M)
    for enter_m, leave_m in sorted(zip(fouling.enter_m, fouling.leave_m, strict=True), reverse=True):
        if enter_m < length_m <= leave_m + TOLERANCE_M:
            length_m = enter_m - TOLERANCE_M
    if length_m == marks[-1]:
        return Authority(np.inf, None)

    length_m = _off_the_ground(ground, path, marks, length_m)
    queued = ground.down(path[0]) and len(set(fouling.uav[fouling.enter_m < marks[1]])) > QUEUE_ALOFT
    return Authority(0.0 if queued or length_m < LEAST_ADVANCE_M else length_m, blocker)


def _near(legs: Legs, flight: Flight, clearance_m: float) -> Legs:
    """The other UAVs' legs, less those that are plainly too far from the flight to matter."""
    low = flight.path.min(axis=0) - clearance_m - STAND_OFF_M
    high = flight.path.max(axis=0) + clearance_m + STAND_OFF_M
    overlap = (np.maximum(legs.starts, legs.ends) > low) & (np.minimum(legs.starts, legs.ends) < high)
    return legs.only(overlap.all(axis=1) & (legs.uav != flight.uav))


def _off_the_ground(ground: Ground, path: Floats, marks: Floats, length_m: float) -> float:
    """`length_m`, or 0 if the UAV would then be left to wait below LOWEST_HOVER_M."""
    return length_m if np.interp(length_m, marks, ground.height_m(path)) >= LOWEST_HOVER_M else 0.0
