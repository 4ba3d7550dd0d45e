import numpy as np
import pytest

from support.hovering import keeps_clearance, lose, standing_at
from uavmec_ros.flight.roadmap import Route

WEST, EAST, SOUTH, NORTH = [200, 300, 50], [400, 300, 50], [300, 200, 50], [300, 400, 50]


def through(*points):
    return Route(np.array(points, float), frozenset())


def test_a_flight_may_end_where_another_uav_is_once_that_one_is_booked_to_leave():
    reservations = standing_at([WEST, EAST])
    assert not reservations.book(0, through(WEST, EAST))
    assert reservations.book(1, through(EAST, NORTH))
    assert reservations.book(0, through(WEST, EAST))
    assert keeps_clearance(reservations, [WEST, EAST])


@pytest.mark.parametrize(
    ("other", "no_fly"),
    [([300, 315, 50], []), ([410, 300, 50], []), (SOUTH, [(290, 290, 310, 310)])],
    ids=["a UAV beside the route", "a UAV beside the goal", "a zone on the route"],
)
def test_a_flight_that_is_never_safe_is_refused_and_changes_nothing(other, no_fly):
    reservations = standing_at([WEST, other], no_fly)
    assert not reservations.book(0, through(WEST, EAST))
    assert (reservations.flights, reservations.ends.tolist()) == ([], [WEST, other])


def test_no_uav_takes_off_beneath_a_lost_one():
    pad = [300, 200, 0]
    reservations = standing_at([pad, SOUTH])
    low_hop = through(pad, [300, 200, 10], [400, 200, 10])
    lose(reservations, 1)
    assert not reservations.book(0, low_hop)
    reservations.keep_out.clear()
    assert reservations.book(0, low_hop)
