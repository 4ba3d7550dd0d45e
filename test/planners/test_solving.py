import sys

import pytest

from support.scenarios import HOVERING, tiny
from uavmec_ros import InputError, PlanningError, solve
from uavmec_ros.planners import registry

PLUGIN = """
from uavmec_ros import Deployment, Objective, Planner

def hovering_at(height_m):
    return lambda scenario, options, search: Deployment.of(scenario, [0], [[0, 0, height_m]], [0])

CORNER = Planner("corner", Objective.LOWEST_LATENCY, hovering_at(20))
TOO_HIGH = Planner("too_high", Objective.LOWEST_LATENCY, hovering_at(500))
NO_PLANNER = 3
"""
ENTRY_POINTS = """
[uavmec_ros.planners]
corner = extra_planners:CORNER
too_high = extra_planners:TOO_HIGH
no_planner = extra_planners:NO_PLANNER
missing = extra_planners:MISSING
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch, fresh_registries):
    (tmp_path / "extra_planners.py").write_text(PLUGIN)
    info = tmp_path / "extra_planners-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extra_planners\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("extra_planners", None)


def test_another_package_can_add_a_planner_and_its_faults_are_skipped(plugin, caplog):
    plan = solve(tiny("lowest_latency", 1), "corner")
    assert (plan.planner, plan.solution.positions.tolist()) == ("corner", [[0, 0, 20]])
    assert "skipping 'no_planner' of uavmec_ros.planners" in caplog.text
    assert "skipping 'missing' of uavmec_ros.planners" in caplog.text
    assert "corner" not in registry.planners_for("most_served")


def test_a_plan_that_breaks_a_rule_is_refused(plugin):
    with pytest.raises(PlanningError, match=r"too_high .* uav_1 is outside the altitude band"):
        solve(tiny("lowest_latency", 1), "too_high")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"planner": "hlod"}, "no planner 'hlod'; did you mean 'hold'"),
        ({"planner": "imo"}, "most_served has no planner 'imo'"),
        ({"options": {"thetta": 1}}, "options.thetta: unknown key; did you mean 'theta'"),
        ({"options": {"theta": -1}}, "options.theta: must be at least 0"),
        ({"seed": -1}, "seed: must be from 0"),
        ({"time_limit_s": 0}, "time_limit_s: must be above 0"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(tiny("most_served"), **{"planner": "hold", **arguments})


def test_a_bad_option_in_the_scenario_is_named():
    with pytest.raises(InputError, match=r"planners\.hold\.thetta: .* did you mean 'theta'"):
        solve(tiny("most_served", planners={"hold": {"thetta": 1}}))


def test_options_override_the_scenarios_and_progress_hears_every_round():
    scenario, heard = tiny("lowest_latency", planners={"pso_ga_g": {"rounds": 4}}), []
    assert len(solve(scenario, "pso_ga_g").history) == 4
    plan = solve(scenario, "pso_ga_g", options={"rounds": 2}, progress=lambda *report: heard.append(report))
    assert heard == [(1, plan.history[0]), (2, plan.history[1])]


@pytest.mark.parametrize("objective", HOVERING)
def test_no_uav_flies_for_no_devices(objective):
    plan = solve(tiny(objective, 0))
    assert (plan.solution.uav_ids, plan.score.value, plan.complete) == ((), 0, True)
