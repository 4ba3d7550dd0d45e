import numpy as np
import pytest

from support.flying import Flying
from uavmec_ros.bench.transitions import transition


@pytest.mark.parametrize("seed", [*range(5), 291, 401])  # in the last two, UAVs are hemmed in
def test_random_transitions_with_position_error(seed):
    outcome = transition(seed, most_uavs=50 if seed in (0, 291, 401) else 15)
    assert outcome.closest_m >= 10
    assert (outcome.airspace_breaches, outcome.stranded) == (0, 0)


@pytest.mark.parametrize("ceiling_m", [None, 50])
def test_two_uavs_swap_places_round_a_zone_and_turn_back_in_mid_flight(ceiling_m):
    flight = Flying([[50, 300], [550, 300]], no_fly=[(200, 100, 400, 500)], ceiling_m=ceiling_m)
    sites = np.array([[50, 300, 50], [550, 300, 50]])
    flight.fly(sites)
    flight.fly(sites[::-1], seconds=30)
    np.testing.assert_allclose(flight.fly(sites), sites, atol=1e-6)
    np.testing.assert_allclose(flight.fly(sites[::-1]), sites[::-1], atol=1e-6)
    assert flight.closest_m >= 16 - 1e-2
    assert flight.highest_m <= flight.scenario.fleet.top_m + 1e-6


def test_a_uav_that_hovers_over_a_pad_steps_aside_for_a_landing_and_returns():
    flight = Flying([[100, 100], [300, 300]])
    flight.fly([[500, 500, 50], [100, 100, 50]])
    goals = [[100, 100, 0], [100, 100, 50]]
    np.testing.assert_allclose(flight.fly(goals), goals, atol=1e-6)
    assert flight.closest_m >= 16 - 1e-2


def test_the_middle_of_a_tight_cluster_gets_out_with_no_room_above():
    flight = Flying([[30 + 20 * i, 30] for i in range(7)], ceiling_m=50)
    ring = 16.1 * np.exp(1j * np.pi / 3 * np.arange(6))
    sites = np.array([[300 + z.real, 300 + z.imag, 50] for z in (0j, *ring)])
    np.testing.assert_allclose(flight.fly(sites), sites, atol=1e-6)
    sites[0] = [500, 100, 50]
    np.testing.assert_allclose(flight.fly(sites), sites, atol=1e-6)
    assert (flight.closest_m >= 16 - 1e-2, flight.highest_m) == (True, pytest.approx(50))


def test_pads_closer_than_the_clearance_are_left_and_regained_one_at_a_time():
    flight = Flying([[100, 100], [112, 100]])
    flight.fly([[300, 300, 50], [400, 300, 50]])
    np.testing.assert_allclose(flight.fly(flight.pads), flight.pads, atol=1e-6)
    assert flight.closest_m == pytest.approx(12)


@pytest.mark.parametrize(
    ("goal", "cause"), [([550, 300, 50], "no route"), ([105, 300, 50], "too close to that of uav_")]
)
def test_with_no_safe_way_a_uav_holds_and_says_why(goal, cause):
    flight = Flying([[50, 50], [100, 50]], no_fly=[(200, -9, 400, 609)])
    flight.charge[:] = np.nan  # or the battery would be the first to object to an endless way
    flight.fly([[100, 300, 50], goal], seconds=5)
    ((uav, said),) = flight.supervisor.traffic.stuck.items()
    assert cause in said
    assert flight.positions[uav, 2] == 0


def test_nobody_flies_through_or_under_where_a_lost_uav_may_be():
    flight = Flying([[300, 50], [50, 200]])
    flight.fly([[300, 50, 50], [50, 200, 50]])
    flight.fly([[300, 350, 50], [50, 200, 50]], seconds=5)
    flight.stop(0)
    flight.fly([[300, 350, 50], [50, 200, 50]], seconds=5)
    flight.track.clear()
    np.testing.assert_allclose(flight.fly([[300, 350, 50], [550, 200, 50]])[1], [550, 200, 50], atol=1e-6)
    x, y, z = np.array(flight.track)[:, 1].T
    assert np.hypot(np.hypot(x - 300, y - y.clip(85, 350)), np.maximum(z - 50, 0)).min() >= 16
