from functools import partial

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import UNSERVED, solve
from uavmec_ros.planners.fewest_uavs import imo
from uavmec_ros.planners.fewest_uavs.imo.decoder import Decoded, Decoder

solve_imo = partial(solve, planner="imo")

QUICK = {"rounds": 5}
# A UAV of 7 GHz serves 2,333 tasks a second: 25 devices at 90 Hz, but not 26.
HOT_SPOT_AND_OUTPOST = [[100, 100]] * 30 + [[1900, 1900]] * 5


def decode(scenario, wanted, queue_share):
    decoder = Decoder(scenario, np.arange(len(wanted)))
    return decoder.decode(np.array([wanted], float), np.array([queue_share]))


def test_liquid_phase_draws_ions_to_the_best_of_the_other_charge():
    anions, cations = [[0.1], [0.5], [0.6]], [[0.6], [0.2], [0.1]]
    moved = imo.liquid_phase(np.array([anions, cations]), leaders=np.array([[0.1], [0.6]]))
    far, near = 0.5 / (1 + np.exp(-0.2)), 0.1 / (1 + np.exp(-1))
    np.testing.assert_allclose(moved[..., 0], [[0.1 + far, 0.5 + near, 0.6], [0.6 - far, 0.2 - near, 0.1]])


@pytest.mark.parametrize(
    ("scores", "solid"), [([[5, 10], [6, 7]], True), ([[5, 11], [6, 7]], False), ([[5, 5], [3, 7]], False)]
)
def test_ions_are_solid_once_both_charges_have_converged(scores, solid):
    assert imo.is_solid(np.array(scores)) is solid


def test_solid_phase_pushes_along_the_other_leader_or_that_leader_less_one():
    ions, leaders = np.full((2, 200, 2), 0.5), np.array([[0.5, 0.5], [0.5, 0.75]])
    shaken = imo.solid_phase(ions, leaders, 0, np.random.default_rng(0))
    anions, cations = shaken - 0.5
    unclipped = anions[np.abs(anions).max(axis=1) < 0.5]
    assert set(np.round(unclipped[:, 1] / unclipped[:, 0], 6)) == {0.75 / 0.5, -0.25 / -0.5}
    np.testing.assert_allclose(cations[:, 0], cations[:, 1])
    assert 0 <= shaken.min() <= shaken.max() <= 1


def test_solid_phase_redraws_its_share_of_the_ions():
    ions, leaders = np.full((2, 500, 2), 0.5), np.full((2, 2), 0.5)
    shaken = imo.solid_phase(ions, leaders, 0.2, np.random.default_rng(0))
    assert np.mean(shaken[..., 0] != shaken[..., 1]) == pytest.approx(0.2, abs=0.04)


def test_fitness_counts_homes_cloudlets_and_unserved_devices():
    home, server = np.array([[0, 0, UNSERVED, UNSERVED]]), np.array([[0, 2, UNSERVED, UNSERVED]])
    assert imo.fitness(Decoded(np.zeros((1, 4, 3)), home, server)).tolist() == [2 + 2]


def test_decoder_keeps_a_usable_position_and_moves_one_that_reaches_nobody():
    scenario = tiny("fewest_uavs", [[100, 100], [1900, 1900]], side_m=2000)
    decoded = decode(scenario, [[120, 90, 70], [1000, 1000, 55], [0, 0, 20]], 1)
    np.testing.assert_array_equal(decoded.positions[0], [[120, 90, 70], [1900, 1900, 55], [np.nan] * 3])


def test_decoder_relays_only_where_its_queue_share_leaves_time():
    scenario = tiny("fewest_uavs", HOT_SPOT_AND_OUTPOST, side_m=2000)
    wanted = [[100, 100, 20], [1900, 1900, 20], [100, 100, 40]]
    relaying, alone = decode(scenario, wanted, 0.5), decode(scenario, wanted, 1)
    assert np.bincount(relaying.home[0]).tolist() == [30, 5]
    assert np.bincount(relaying.server[0]).tolist() == [25, 10]
    assert np.bincount(alone.home[0]).tolist() == [25, 5, 5]
    np.testing.assert_array_equal(alone.home, alone.server)


def test_relaying_saves_a_uav_unless_it_is_too_slow():
    def plan(relay_delay_s):
        fleet = {"relay_delay_s": relay_delay_s}
        return solve_imo(tiny("fewest_uavs", HOT_SPOT_AND_OUTPOST, side_m=2000, fleet=fleet), options=QUICK)

    fast, slow = plan(2e-4), plan(0.01)
    assert (fast.score.value, fast.complete) == (2, True)
    assert np.sum(fast.solution.home != fast.solution.server) == 5
    assert (slow.score.value, slow.complete) == (3, True)


def test_a_uav_too_slow_to_compute_still_serves_as_a_relay():
    scenario = tiny(
        "fewest_uavs", [[0, 0], [2000, 2000]], side_m=2000, fleet={"size": 2, "cpu_hz": [1e6, 7e9]}
    )
    assignments = solve_imo(scenario, options=QUICK).solution.assignments()
    assert set(assignments.values()) == {("uav_1", "uav_2"), ("uav_2", "uav_2")}


def test_a_crowd_on_one_point_gets_as_many_uavs_as_it_needs_at_one_height():
    plan = solve_imo(tiny("fewest_uavs", [[0, 0]] * 200, fleet={"altitude_m": 20}), options=QUICK)
    assert (plan.score.value, plan.complete) == (8, True)


def test_a_small_fleet_serves_all_that_it_can():
    plan = solve_imo(tiny("fewest_uavs", [[100, 100]] * 80, fleet={"size": 2}), options=QUICK)
    assert (plan.solution.served.sum(), plan.complete) == (50, False)


def test_only_the_device_with_an_impossible_deadline_goes_unserved():
    plan = solve_imo(tiny("fewest_uavs", 4, task={"deadline_s": [0.02, 1e-4, 0.02, 0.02]}), options=QUICK)
    assert plan.solution.served.tolist() == [True, False, True, True]
    assert plan.score.value == 1


def test_the_search_improves_on_its_first_ions():
    plan = solve_imo(tiny("fewest_uavs", 100, side_m=800, fleet={"size": 40}), options={"rounds": 15})
    assert plan.complete
    assert plan.score.value <= 11 < plan.history[0]  # fresh random ions in each round reach only 14


def test_a_replan_leaves_uavs_where_they_still_serve():
    scenario = tiny("fewest_uavs", 60)
    before = solve_imo(scenario, options=QUICK)
    after = solve_imo(
        scenario.with_devices(scenario.devices.subset(np.arange(58))), seed=1, previous=before, options=QUICK
    )
    np.testing.assert_allclose(after.solution.positions, before.solution.positions)
