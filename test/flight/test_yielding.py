import numpy as np
import pytest

from support.hovering import CLEARANCE_M, keeps_clearance, lose, standing_at
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.yielding import pass_through

WEST, EAST = [100, 300, 50], [500, 300, 50]


def straight(reservations, goal):
    """UAV 0's way to `goal`, with all that stand in it."""
    points = np.array([reservations.ends[0], goal], float)
    obstacles = reservations.obstacles(0)
    return Route(points, frozenset(obstacles.uav[obstacles.along(points)].tolist()))


def goals_with(reservations, goal):
    return np.vstack([goal, reservations.ends[1:]])


def moved(reservations):
    return {flight.uav for flight in reservations.flights}


def test_blockers_step_aside_and_come_back_and_nobody_else_moves():
    reservations = standing_at([WEST, [250, 300, 50], [350, 305, 50], [300, 400, 50]])
    starts = reservations.ends.copy()
    goals = goals_with(reservations, EAST)
    assert pass_through(reservations, 0, straight(reservations, EAST), goals)
    np.testing.assert_allclose(reservations.ends, goals, atol=1e-6)
    assert moved(reservations) == {0, 1, 2}
    assert keeps_clearance(reservations, starts)


def test_a_blocker_that_belongs_elsewhere_stays_where_it_stepped_aside():
    reservations = standing_at([WEST, [300, 300, 50]])
    goals = np.array([EAST, [300, 500, 50]], float)
    assert pass_through(reservations, 0, straight(reservations, EAST), goals)
    assert CLEARANCE_M <= abs(reservations.ends[1, 1] - 300) < 2 * CLEARANCE_M


def test_a_blocker_does_not_come_back_to_where_the_passer_stops():
    reservations = standing_at([WEST, [495, 300, 50]])
    starts = reservations.ends.copy()
    assert pass_through(reservations, 0, straight(reservations, EAST), goals_with(reservations, EAST))
    np.testing.assert_allclose(reservations.ends[0], EAST)
    assert keeps_clearance(reservations, starts)


@pytest.mark.parametrize(
    ("position", "goal"),
    [([500, 310, 0], [500, 310, 0]), ([300, 300, 50], [np.nan] * 3)],
    ids=["on the ground", "told to stay put"],
)
def test_a_blocker_that_may_not_move_is_not_moved(position, goal):
    reservations = standing_at([WEST, position])
    landing = Route(np.array([WEST, EAST, [500, 300, 0]], float), frozenset({1}))
    assert not pass_through(reservations, 0, landing, np.array([landing.points[-1], goal]))
    assert not moved(reservations)


def test_if_one_blocker_cannot_leave_those_that_could_are_put_back():
    corridor = [(270, -9, 609, 290), (270, 310, 609, 609)]
    reservations = standing_at([WEST, [150, 300, 50], [580, 300, 50]], corridor)
    goal = [590, 300, 50]
    route = straight(reservations, goal)
    assert route.blockers == {1, 2}
    assert not pass_through(reservations, 0, route, goals_with(reservations, goal))
    assert not moved(reservations)


def test_if_the_flight_itself_is_refused_the_blockers_are_put_back():
    reservations = standing_at([WEST, [200, 300, 50]], no_fly=[(390, 290, 410, 310)])
    route = straight(reservations, EAST)
    assert not pass_through(reservations, 0, route, goals_with(reservations, EAST))
    assert not moved(reservations)


def hemmed_in(radius_m=16.5):
    """UAV 0 is to climb. UAV 1 hovers over its pad, inside a ring of six that are not in its way."""
    ring = radius_m * np.exp(1j * np.pi / 3 * np.arange(6))
    hovering = [[300 + z.real, 300 + z.imag, 50] for z in (0j, *ring)]
    reservations = standing_at([[300, 300, 0], *hovering])
    return reservations, [300, 300, 50]


def test_a_blocker_that_is_hemmed_in_pushes_its_own_blockers_aside_if_the_depth_allows():
    reservations, goal = hemmed_in()
    starts = reservations.ends.copy()
    route, goals = straight(reservations, goal), goals_with(reservations, goal)
    goals[1] = EAST
    assert route.blockers == {1}
    assert not pass_through(reservations, 0, route, goals, depth=0)
    assert not moved(reservations)

    assert pass_through(reservations, 0, route, goals, depth=1)
    assert moved(reservations) > {0, 1}
    np.testing.assert_allclose(np.delete(reservations.ends - goals, 1, axis=0), 0, atol=1e-6)
    assert keeps_clearance(reservations, starts)


def test_those_that_are_to_stay_put_are_not_pushed_either():
    reservations, goal = hemmed_in()
    goals = goals_with(reservations, goal)
    goals[2:] = np.nan
    assert not pass_through(reservations, 0, straight(reservations, goal), goals)
    assert not moved(reservations)


def test_a_lost_uav_is_not_pushed():
    reservations, goal = hemmed_in(radius_m=18)
    route, goals = straight(reservations, goal), goals_with(reservations, goal)
    for uav in range(2, 8):
        lose(reservations, uav)
    assert not pass_through(reservations, 0, route, goals)
    assert not moved(reservations)
