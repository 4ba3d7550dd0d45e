import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import Deployment, judge, solve
from uavmec_ros.planners.common.centring import centred, following
from uavmec_ros.planners.interface import Search


@pytest.mark.parametrize("objective", ["most_served", "fewest_uavs"])
def test_a_uav_with_slack_hovers_over_the_middle_of_its_devices(objective):
    scenario = tiny(objective, [[80, 100], [120, 100], [100, 110], [100, 85]])
    (position,) = solve(scenario).deployment.positions
    assert np.linalg.norm(position[:2] - [100, 100]) < 1


@pytest.mark.parametrize("objective", ["most_served", "fewest_uavs"])
def test_devices_at_one_place_have_their_uav_overhead(objective):
    (position,) = solve(tiny(objective, [[70, 90]] * 3)).deployment.positions
    assert position[:2] == pytest.approx([70, 90], abs=1)


def test_interleaved_devices_go_to_their_nearer_uav():
    scenario = tiny("most_served", [[100, 100], [110, 100], [190, 100], [200, 100]], fleet={"max_devices": 2})
    tangled = Deployment.of(scenario, [0, 1], [[140, 100, 50], [160, 100, 50]], np.array([0, 1, 0, 1]))
    tidy = centred(scenario, tangled, Search(np.random.default_rng(0)))
    assert tidy.home.tolist() == [0, 0, 1, 1]
    assert tidy.positions[:, 0] == pytest.approx([105, 195], abs=1)


@pytest.mark.parametrize(("objective", "planner"), [("most_served", "hold"), ("fewest_uavs", "imo")])
@pytest.mark.parametrize("seed", range(3))
def test_centring_keeps_the_score_and_the_rules(objective, planner, seed):
    scenario = tiny(objective, 80, seed=seed, no_fly=[(80, 80, 120, 120)])
    plan = solve(scenario, planner, options={"rounds": 1} if planner == "imo" else {})
    verdict = judge(scenario, centred(scenario, plan.deployment, Search(np.random.default_rng(0))))
    assert (verdict.value, verdict.violations) == (plan.score.value, ())


def test_a_uav_follows_a_crowd_that_has_walked_off_but_not_one_that_has_shuffled():
    def followed_to(east_m):
        scenario = tiny("most_served", np.add([[90, 100], [110, 100]], [east_m, 0]))
        standing = Deployment.of(scenario, [0], [[100, 100, 50]], np.array([0, 0]))
        return following(scenario, standing, np.array([True])).positions[0, 0]

    assert followed_to(2) == 100
    assert followed_to(40) == pytest.approx(140)
