import itertools

import numpy as np
import pytest

from support.hovering import CLEARANCE_M, keeps_clearance, standing_at
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.reservations import SPOOL_UP_S
from uavmec_ros.flight.roadmap import Route

WEST, EAST, SOUTH, NORTH = [200, 300, 50], [400, 300, 50], [300, 200, 50], [300, 400, 50]


def through(*points):
    return Route(np.array(points, float), frozenset())


def departure_s(trajectory):
    """When it first accelerates."""
    return trajectory.times_s[trajectory.knots.acceleration.any(axis=1).argmax()]


def sampled_gap_m(flight, other):
    """The closest approach from the start of `flight` on, without the package's own test."""
    times_s = np.arange(flight.start_s, max(flight.end_s, other.end_s) + 1, 0.02)
    return np.linalg.norm(flight.at(times_s).position - other.at(times_s).position, axis=1).min()


@pytest.mark.parametrize(("height_m", "notice_s"), [(50, 0), (0, SPOOL_UP_S)])
def test_with_no_traffic_a_uav_leaves_at_once_but_announces_a_take_off(height_m, notice_s):
    start = [200, 300, height_m]
    reservations = standing_at([start, SOUTH])
    assert reservations.fly(0, through(start, WEST, EAST), 7.0)
    assert departure_s(reservations.trajectories[0]) == pytest.approx(7 + notice_s)
    np.testing.assert_allclose(reservations.trajectories[0].goal, EAST)


def test_a_flight_begins_where_and_when_the_one_before_ends():
    reservations = standing_at([WEST, SOUTH])
    reservations.fly(0, through(WEST, EAST), 0.0)
    first = reservations.trajectories[0]
    assert reservations.fly(0, through(EAST, WEST), 1.0)
    both = reservations.trajectories[0]
    assert both.end_s == pytest.approx(2 * first.end_s)
    np.testing.assert_allclose(both.at(first.times_s).position, first.knots.position)


@pytest.mark.parametrize("seed", range(8))
def test_a_uav_takes_the_first_slot_that_is_free_for_five_seconds_either_way(seed):
    rng = np.random.default_rng(seed)
    lanes = [([x, 200, 50], [x, 400, 50]) for x in (250, 300, 350)]
    reservations = standing_at([WEST, *(start for start, _ in lanes)])
    for uav, lane in enumerate(lanes, 1):
        assert reservations.fly(uav, through(*lane), rng.uniform(0, 30))
    others = reservations.trajectories[1:]

    def is_free(start_s):
        flight = fly_through(reservations.fleet, start_s, np.array([WEST, EAST], float))
        return all(sampled_gap_m(flight, other) >= CLEARANCE_M for other in others)

    slots_s = itertools.count(10.0, 2.5)
    first_s = next(slot_s for slot_s in slots_s if all(map(is_free, slot_s + np.linspace(-5, 5, 5))))
    assert reservations.fly(0, through(WEST, EAST), 10.0)
    assert departure_s(reservations.trajectories[0]) == pytest.approx(first_s)
    assert keeps_clearance(reservations.trajectories)


def test_a_uav_waits_as_long_as_another_takes_to_leave_its_goal():
    reservations = standing_at([WEST, EAST])
    reservations.fly(1, through(EAST, NORTH), 500.0)
    assert reservations.fly(0, through(WEST, EAST), 0.0)
    assert 480 < departure_s(reservations.trajectories[0]) < 500
    assert keeps_clearance(reservations.trajectories)


def test_a_free_slot_is_not_taken_if_the_wait_for_it_is_unsafe():
    reservations = standing_at([WEST, [200, 200, 50]])
    past_west = fly_through(reservations.fleet, 0.0, np.array([[200, 200, 50], [200, 400, 50.0]]))
    reservations.impose(1, past_west)
    before = reservations.snapshot()
    assert not reservations.fly(0, through(WEST, EAST), 8.0)
    assert reservations.snapshot() == before


@pytest.mark.parametrize(
    ("other", "no_fly"),
    [([300, 315, 50], []), ([410, 300, 50], []), (SOUTH, [(290, 290, 310, 310)])],
    ids=["a UAV beside the route", "a UAV beside the goal", "a zone on the route"],
)
def test_a_flight_that_is_never_safe_is_refused_and_changes_nothing(other, no_fly):
    reservations = standing_at([WEST, other], no_fly)
    before = reservations.snapshot()
    assert not reservations.fly(0, through(WEST, EAST), 0.0)
    assert reservations.snapshot() == before


def test_no_uav_takes_off_beneath_a_lost_one():
    pad = [300, 200, 0]
    reservations = standing_at([pad, SOUTH])
    low_hop = through(pad, [300, 200, 10], [400, 200, 10])
    reservations.lose(1, 0.0)
    assert not reservations.fly(0, low_hop, 0.0)
    reservations.impose(1, reservations.trajectories[1])
    assert reservations.fly(0, low_hop, 0.0)
