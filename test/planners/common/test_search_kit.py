"""The airspace and separation tests against the model; and the budget, the cooling and the small tools."""

import math
import time

import numpy as np
import pytest

from support.awkward import AIRSPACES
from support.compiled import compiled
from support.scenarios import tiny
from uavmec_ros import Search
from uavmec_ros.model.scoring.verdict import separation_violations
from uavmec_ros.planners.common.bisection import largest_passing
from uavmec_ros.planners.common.budget import Budget, Cooling, work_for
from uavmec_ros.planners.common.compiled import airspace as kernels
from uavmec_ros.planners.common.compiled.annealing import allowed_loss
from uavmec_ros.planners.common.milp import Program, Term
from uavmec_ros.planners.common.separation import close_pairs, too_close
from uavmec_ros.planners.common.squares import distance_to_square_m, quarters, root_square, touch_airspace


@pytest.mark.parametrize("airspace", AIRSPACES)
def test_the_compiled_airspace_is_the_models(airspace):
    points = np.random.default_rng(0).uniform(-50, 450, (200, 2))
    assert [compiled(kernels.contains)(airspace.edges, *xy) for xy in points] == airspace.contains(
        points
    ).tolist()
    nearest = np.array([compiled(kernels.nearest_inside)(airspace.edges, *xy) for xy in points])
    assert nearest == pytest.approx(airspace.nearest(points), abs=1e-6)
    assert airspace.contains(nearest).all()


def test_every_form_of_the_separation_test_agrees_with_the_scorer():
    scenario = tiny("most_served")
    positions = np.vstack([np.random.default_rng(0).uniform(0, 40, (30, 3)), [[100, 0, 0], [106, 8, 0]]])
    names = [str(uav) for uav in range(len(positions))]
    judged = {
        tuple(map(int, text.split()[:3:2]))
        for text in separation_violations(scenario, names, positions[:, None])
    }
    pairs = [(a, b) for b in range(len(positions)) for a in range(b)]
    assert len(judged) > 10
    assert {(a, b) for a, b in pairs if too_close(scenario, positions[[a]], positions[[b]])[0]} == judged
    assert {
        (a, b) for a, b in pairs if compiled(kernels.breaks_separation)(10.0, *positions[a] - positions[b])
    } == judged
    assert set(map(tuple, close_pairs(scenario, positions).tolist())) == judged


def test_a_budget_without_a_time_limit_ends_with_its_work():
    budget = Budget(Search(np.random.default_rng(0)), work=200)
    budget.spend(50)
    assert (budget.progress, budget.work_left, budget.remaining_s, budget.exhausted) == (
        0.25,
        150,
        math.inf,
        False,
    )
    budget.spend(170)
    assert (budget.progress, budget.work_left, budget.exhausted) == (1, 0, True)


def test_a_budget_follows_its_share_of_the_time_where_that_ends_first(monkeypatch):
    now_s = 100.0
    monkeypatch.setattr(time, "monotonic", lambda: now_s)
    budget = Budget(Search(np.random.default_rng(0), deadline=120.0), work=1000, time_share=0.5)
    budget.spend(100)
    now_s = 104.0
    assert (budget.progress, budget.remaining_s, budget.exhausted) == (0.4, 6, False)
    now_s = 110.0
    assert (budget.progress, budget.exhausted) == (1, True)


def test_a_budget_ends_when_its_search_is_cut_short():
    search = Search(np.random.default_rng(0), deadline=time.monotonic() + 1000)
    budget = Budget(search, time_share=0.5)
    search.deadline = 0
    assert budget.exhausted


def test_cooling_is_geometric():
    assert [Cooling(8, 2).at(progress) for progress in (0, 0.5, 1)] == [8, 4, 2]
    assert Cooling(8, 2).steps(3) == pytest.approx([8, 4, 2])
    assert Cooling(0, 0).at(0.5) == 0


def test_a_loss_of_one_temperature_is_kept_with_a_chance_of_one_in_e():
    kept = [allowed_loss(3.0, uniform) > 3 for uniform in np.linspace(0, 1, 1000, endpoint=False)]
    assert np.mean(kept) == pytest.approx(1 / math.e, abs=0.002)


def test_work_is_interpolated_between_the_measured_sizes():
    assert [work_for(devices, {10: 1.0, 30: 5.0}) for devices in (1, 20, 99)] == [1, 3, 5]


def test_bisection_finds_each_largest_count():
    limits = np.array([0, 1, 6, 11, 50])
    assert largest_passing(lambda counts: counts <= limits, 5, 11).tolist() == [0, 1, 6, 11, 11]


@pytest.mark.parametrize("airspace", AIRSPACES)
def test_the_squares_that_touch_the_airspace_cover_it(airspace):
    centre, half_m = root_square(airspace)
    centres = centre[None]
    for _ in range(4):
        centres = quarters(centres, half_m).reshape(-1, 2)
        half_m /= 2
        centres = centres[touch_airspace(airspace, centres, half_m)]
    points = airspace.sample(np.random.default_rng(0), 200)
    assert distance_to_square_m(points[:, None], centres, half_m).min(axis=1).max() == 0


def test_a_program_packs_two_knapsacks():
    program = Program()
    packed = program.variables((2, 3), cost=[-5, -4, -3], integer=True)
    program.at_most([4, 3], Term(packed, [4, 2, 2]))
    program.at_most(np.ones(3), Term(packed.ravel(), rows=np.tile(np.arange(3), 2)))
    program.equal(0, Term(packed[1, 2]))
    outcome = program.solve()
    assert outcome.values[packed].round().tolist() == [[1, 0, 0], [0, 1, 0]]
    assert outcome.least_cost == pytest.approx(-9)
