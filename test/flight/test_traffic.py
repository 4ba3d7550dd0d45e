import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros.bench.transitions import transition
from uavmec_ros.flight.separation import closest_approach_m
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.model.site.routing import Router


class Flight:
    """Traffic with ideal vehicles, whose every set of trajectories is checked."""

    def __init__(self, pads, no_fly=(), **fleet):
        self.scenario = tiny("most_served", fleet={"size": len(pads), **fleet}, no_fly=no_fly)
        self.pads = np.column_stack([pads, np.zeros(len(pads))])
        self.traffic = Traffic(self.scenario, Router(self.scenario.airspace.shrunk(3)), self.pads)
        self.time_s, self.closest_m, self.highest_m = 0.0, np.inf, 0.0

    def fly(self, goals, seconds=None):
        traffic = self.traffic
        traffic.send(np.array(goals, float))
        for _ in range(40):
            traffic.advance(self.time_s)
        self.closest_m = min(self.closest_m, closest_approach_m(traffic.trajectories, self.time_s).min())
        end_s = max(trajectory.end_s for trajectory in traffic.trajectories)
        for trajectory in traffic.trajectories:
            motion = trajectory.at(np.arange(self.time_s, end_s + 1, 0.1))
            assert self.scenario.airspace.contains(motion.position).all()
            assert np.linalg.norm(np.diff(motion.velocity, axis=0), axis=1).max(initial=0) <= 0.3 + 1e-6
            self.highest_m = max(self.highest_m, motion.position[:, 2].max())
        self.time_s = self.time_s + seconds if seconds else max(end_s, self.time_s)
        return np.array([trajectory.goal for trajectory in traffic.trajectories])


@pytest.mark.parametrize("seed", [*range(5), 291, 401])  # in the last two, UAVs are hemmed in
def test_random_transitions_with_position_error(seed):
    outcome = transition(seed, most_uavs=50 if seed in (0, 291, 401) else 15)
    assert outcome.closest_m >= 10
    assert (outcome.airspace_breaches, outcome.stranded) == (0, 0)


@pytest.mark.parametrize("ceiling_m", [None, 50])
def test_two_uavs_swap_places_round_a_zone_and_turn_back_in_mid_flight(ceiling_m):
    flight = Flight([[50, 300], [550, 300]], no_fly=[(200, 100, 400, 500)], ceiling_m=ceiling_m)
    sites = np.array([[50, 300, 50], [550, 300, 50]])
    flight.fly(sites)
    flight.fly(sites[::-1], seconds=30)
    np.testing.assert_allclose(flight.fly(sites), sites, atol=1e-6)
    np.testing.assert_allclose(flight.fly(sites[::-1]), sites[::-1], atol=1e-6)
    assert flight.closest_m >= 16 - 1e-2
    assert flight.highest_m <= flight.scenario.fleet.top_m + 1e-6


def test_a_uav_that_hovers_over_a_pad_steps_aside_for_a_landing_and_returns():
    flight = Flight([[100, 100], [300, 300]])
    flight.fly([[500, 500, 50], [100, 100, 50]])
    goals = [[100, 100, 0], [100, 100, 50]]
    np.testing.assert_allclose(flight.fly(goals), goals, atol=1e-6)
    assert flight.closest_m >= 16 - 1e-2


def test_the_middle_of_a_tight_cluster_gets_out_with_no_room_above():
    flight = Flight([[30 + 20 * i, 30] for i in range(7)], ceiling_m=50)
    ring = 16.1 * np.exp(1j * np.pi / 3 * np.arange(6))
    sites = np.array([[300 + z.real, 300 + z.imag, 50] for z in (0j, *ring)])
    np.testing.assert_allclose(flight.fly(sites), sites, atol=1e-6)
    sites[0] = [500, 100, 50]
    np.testing.assert_allclose(flight.fly(sites), sites, atol=1e-6)
    assert (flight.closest_m >= 16 - 1e-2, flight.highest_m) == (True, pytest.approx(50))


def test_pads_closer_than_the_clearance_are_left_and_regained_one_at_a_time():
    flight = Flight([[100, 100], [112, 100]])
    flight.fly([[300, 300, 50], [400, 300, 50]])
    np.testing.assert_allclose(flight.fly(flight.pads), flight.pads, atol=1e-6)
    assert flight.closest_m == pytest.approx(12)


@pytest.mark.parametrize(
    ("goal", "cause"), [([550, 300, 50], "no route"), ([105, 300, 50], "too close to that of uav_")]
)
def test_with_no_safe_way_a_uav_holds_and_says_why(goal, cause):
    flight = Flight([[50, 50], [100, 50]], no_fly=[(200, -9, 400, 609)])
    flight.fly([[100, 300, 50], goal])
    ((uav, said),) = flight.traffic.stuck.items()
    assert cause in said
    assert flight.traffic.trajectories[uav].goal[2] == 0


def test_nobody_flies_through_or_under_where_a_lost_uav_may_be():
    flight = Flight([[300, 50], [50, 200]])
    flight.fly([[300, 50, 50], [50, 200, 50]])
    flight.fly([[300, 350, 50], [50, 200, 50]], seconds=5)
    flight.traffic.lose(0, flight.time_s)
    start_s = flight.time_s
    np.testing.assert_allclose(flight.fly([[300, 350, 50], [550, 200, 50]])[1], [550, 200, 50], atol=1e-6)
    x, y, z = flight.traffic.trajectories[1].at(np.arange(start_s, flight.time_s, 0.1)).position.T
    assert np.hypot(np.hypot(x - 300, y - y.clip(85, 350)), np.maximum(z - 50, 0)).min() >= 16
