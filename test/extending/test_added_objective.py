"""The objective of support/most_bits.py, which the package has never heard of."""

import pickle

import numpy as np
import pytest

from support import most_bits
from support.scenarios import tiny
from uavmec_ros import (
    Deployment,
    InputError,
    Objective,
    Scenario,
    associate,
    judge,
    load_plan,
    register,
    save_plan,
    simulate,
    solve,
)
from uavmec_ros.report.plans import draw_plan

BITS = np.linspace(2e5, 6e5, 20)


@pytest.fixture
def scenario(fresh_registries):
    register(most_bits.OBJECTIVE)
    register(most_bits.PLANNER)
    like = tiny("most_served", side_m=300, task={"task_bits": BITS, "deadline_s": 2})
    parts = {name: getattr(like, name) for name in ("fleet", "radio", "airspace", "devices")}
    return Scenario(objective="most_bits", **parts)


def test_it_is_planned_scored_stored_and_drawn(scenario, tmp_path):
    plan = solve(scenario)
    served = plan.solution.served
    assert 5 < served.sum() < 20
    assert (plan.objective, plan.planner, plan.score.value) == (
        "most_bits",
        "random",
        pytest.approx(BITS[served].sum()),
    )
    assert len(plan.unserved) == np.sum(~served)
    save_plan(plan, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").summary == plan.summary
    assert pickle.loads(pickle.dumps(plan)).objective is Objective("most_bits")
    assert draw_plan(scenario, plan).axes


def test_it_is_judged_by_its_own_latency_and_no_others(scenario):
    crowd = scenario.with_devices(scenario.devices.subset(np.arange(7)))
    crowd = crowd.with_devices(type(crowd.devices).at(np.full((7, 2), 150), **crowd.devices.fields))
    deployment = Deployment.of(crowd, [0], [[150, 150, 50]], np.zeros(7, int))
    uploads_s = BITS[:7].sum() / (1e6 * np.log2(1 + 40))
    latency_s = crowd.objective.rules.latency_s(crowd, deployment)
    assert latency_s == pytest.approx(uploads_s + BITS[:7].sum() * 3960 / 1e10)
    assert judge(crowd, deployment).violations == ()


def test_it_is_simulated_and_delivers_what_was_planned(scenario):
    last = simulate(scenario, 100).metrics[-1]
    assert last.uavs_airborne == 3
    assert last.served >= solve(scenario).solution.served.sum() - 1
    assert 1 < last.latency_p99_s <= 2


def test_associations_are_valid_and_are_kept_while_they_work(scenario):
    first = associate(scenario, {0: [100, 100, 50]})
    second = associate(scenario, {0: [100, 100, 50], 2: [120, 100, 50]}, first)
    assert judge(scenario, second).violations == ()
    assert np.all(second.home[first.served] == 0)
    assert second.served.sum() > first.served.sum() > 0


def test_a_name_that_is_taken_or_unknown_is_an_error(scenario):
    with pytest.raises(InputError, match="the name 'most_bits' is taken"):
        register(most_bits.MostBits())
    with pytest.raises(InputError, match="did you mean 'most_bits'"):
        Objective("most_bit")
