"""Every planner among buildings, over hills and under zones. `solve` has the scorer check each plan."""

import numpy as np
import pytest

from support.scenarios import HOVERING
from support.sites import RADIO, RIDGE, in_site, own_radio, random_site, site
from uavmec_ros import judge, solve
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.planners.common import link_table
from uavmec_ros.planners.registry import planners_for
from uavmec_ros.planners.solving import beats

QUICK = {
    "auto": {"effort": 0.05},
    "imo": {"ion_pairs": 2, "rounds": 2},
    "pso_ga_g": {"particles": 5, "rounds": 5},
    "pso_g": {"particles": 5, "rounds": 5},
    "milp": {"sites": 3, "nodes": 1},
    **{name: {"rounds": 2} for name in ("sca", "static", "offload_only")},
}
WALLS = [(x, y, x + 80, y + 80, 30) for x in range(60, 500, 100) for y in range(60, 500, 100)]


@pytest.fixture(autouse=True)
def small_tables(monkeypatch):
    monkeypatch.setattr(link_table, "GRID_ENTRIES", 100_000)
    monkeypatch.setattr(link_table, "REPLAN_ENTRIES", 30_000)


def every_plan(scenario):
    return {name: solve(scenario, name, options=QUICK.get(name)) for name in planners_for(scenario.objective)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sees_the_site", [True, False])
@pytest.mark.parametrize("objective", HOVERING)
def test_every_plan_is_valid_and_within_the_bound(objective, sees_the_site, seed):
    radio = RADIO if sees_the_site else own_radio(objective)
    scenario = in_site(objective, random_site(seed), 12, seed=seed, radio=radio)
    plans = every_plan(scenario)
    auto = plans["auto"]
    assert auto.solution.uav_ids
    for plan in plans.values():
        if objective != "fewest_uavs" or plan.solution.served.sum() >= auto.solution.served.sum():
            assert not beats(scenario.objective, plan.score.value, auto.score.bound)
    cautious = solve(with_margins(scenario), previous=auto, options=QUICK["auto"])
    assert judge(scenario, cautious.solution).violations == ()


@pytest.mark.parametrize("seed", range(3))
def test_every_mission_is_valid_and_keeps_its_height(seed):
    airspace = random_site(seed)
    fleet = {"max_climb_mps": 20, "max_descent_mps": 20}
    plans = every_plan(in_site("deadline_mission", airspace, 6, seed=seed, fleet=fleet))
    assert plans["auto"].score.value > plans["local_only"].score.value
    for plan in plans.values():
        assert np.ptp(airspace.ground.height_m(plan.solution.paths), axis=1).max(initial=0) < 1e-6
    assert np.ptp(plans["auto"].solution.paths[..., :2], axis=1).max() > 100


@pytest.mark.parametrize("objective", HOVERING)
def test_auto_finds_the_one_crossing_from_which_two_streets_are_seen(objective):
    devices = [[350, y] for y in (80, 120, 200)] + [[x, 450] for x in (80, 120, 200)]
    fleet = {"size": 1, "altitude_m": 45, "range_m": 600}
    plan = solve(in_site(objective, site(WALLS), devices, fleet=fleet))
    assert (plan.solution.home == 0).all()
    np.testing.assert_allclose(plan.solution.positions, [[350, 450, 45]], atol=20)


@pytest.mark.parametrize("objective", HOVERING)
def test_a_replan_leaves_uavs_where_they_are_if_nothing_has_changed(objective):
    scenario = in_site(objective, site(WALLS[:5], ground=RIDGE), 12)
    first = solve(scenario)
    again = solve(scenario, previous=first)
    np.testing.assert_array_equal(again.solution.positions, first.solution.positions)


def test_a_uav_hovers_over_a_zone_that_covers_the_whole_area():
    plan = solve(in_site("most_served", site(zones=[(-10, -10, 610, 610, 0, 70)]), [[300, 300]]))
    assert plan.score.value == 1
    assert plan.solution.positions[0, 2] >= 70
