"""What holds for every planner of a hovering objective."""

import dataclasses

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from support.reference import CASES, ROOT, best_known, needs_reference, referee_verdict
from support.scenarios import SETUPS, tiny
from uavmec_ros import Airspace, BaseStation, judge, load_scenario, save_plan, solve
from uavmec_ros.planners.registry import find_planner

QUICK = {
    "fewest_uavs": {"ion_pairs": 3, "rounds": 3},
    "most_served": {},
    "lowest_latency": {"particles": 6, "rounds": 5},
}
every_objective = pytest.mark.parametrize("objective", QUICK)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AIRSPACES = [
    Airspace(shapely.box(0, 0, 400, 400)),
    Airspace(shapely.box(0, 0, 400, 400), [shapely.Point(200, 200).buffer(150)]),
    Airspace(shapely.Polygon([(0, 0), (400, 0), (400, 50), (50, 50), (50, 400), (0, 400)])),
    Airspace(shapely.box(0, 0, 60, 60) | shapely.box(300, 300, 400, 400)),
    Airspace(shapely.LineString([(0, 0), (400, 390)]).buffer(0.05)),
    Airspace(shapely.box(199, 199, 201, 201)),
    Airspace(shapely.box(-1e5, -1e5, 1e5, 1e5)),
]


@st.composite
def awkward(draw, objective):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    rng, setup = np.random.default_rng(draw(st.integers(0, 999))), SETUPS[objective]
    count, size = pick(70, 12, 2, 1), pick(4, 9, 1)

    def varied(value, entries):
        spread = pick(0, 0.3, 2)
        return value * 10 ** rng.uniform(-spread, spread, entries)

    task = {field: varied(value, count) for field, value in setup["task"].items()}
    task["rate_hz"] = pick(task.get("rate_hz", 1), 0)
    fleet = {
        "size": size,
        "cpu_hz": varied(setup["fleet"]["cpu_hz"], size),
        "altitude_m": pick([20, 120], 50, [1, 2]),
        "max_devices": pick(None, 1, 7),
        "min_separation_m": pick(10, 0, 150, 1e4),
        "range_m": pick([100, 190], [10, 51], [60, 1e5], 300),
        "relay_delay_s": pick(2e-4, 0, 1),
        "cpu_sharing": pick(False, True),
    }
    stations = tuple(
        BaseStation(id=f"mast_{i}", position=[200 * i, 200, 20 * i], cpu_hz=2e9, range_m=150)
        for i in range(pick(0, 2) if objective == "most_served" else 0)
    )
    return tiny(
        objective,
        200 + pick(200, 0, 900) * rng.uniform(-1, 1, (count, 2)),
        task=task,
        fleet=fleet,
        radio=pick(setup["radio"], SETUPS["fewest_uavs"]["radio"], SETUPS["most_served"]["radio"]),
        airspace=pick(*AIRSPACES),
        base_stations=stations,
    )


@every_objective
@settings(derandomize=True, deadline=None, max_examples=60)
@given(data=st.data())
def test_plans_and_replans_keep_the_rules_in_awkward_scenarios(objective, data):
    plan = None
    for scenario in data.draw(st.tuples(awkward(objective), awkward(objective))):
        plan = solve(scenario, previous=plan, options=QUICK[objective])
        assert judge(scenario, plan.solution).violations == ()
        assert plan.history[-1] == pytest.approx(plan.score.value)


@every_objective
def test_the_same_seed_gives_the_same_plan(objective):
    first, second = (solve(tiny(objective, 60), seed=7, options=QUICK[objective]).solution for _ in range(2))
    np.testing.assert_array_equal(first.positions, second.positions)
    assert first.assignments() == second.assignments()


@every_objective
def test_a_time_limit_cuts_the_search_short_with_a_valid_plan(objective):
    scenario = tiny(objective, 60)
    plan = solve(scenario, time_limit_s=1e-9)
    assert len(plan.history) <= 2 < len(solve(scenario, options=QUICK[objective]).history)
    assert plan.solution.served.any()


@every_objective
def test_the_manual_lists_every_option_with_its_default(objective):
    manual = (ROOT / "docs" / "planners.md").read_text()
    for option in dataclasses.fields(find_planner(objective).options):
        assert f"| `{option.name}` | {option.default:g} | {option.metadata['doc']} |" in manual


@needs_reference
@pytest.mark.parametrize(
    ("family", "options", "least_ratio"),
    [("cloudlets", {"rounds": 12}, 0.7), ("dispatch", {}, 0.9), ("offload", {"rounds": 100}, 0.9)],
)
def test_the_referee_accepts_the_reference_cases(family, options, least_ratio, tmp_path):
    ratios = []
    for case in sorted(CASES.glob(f"{family}_*.yaml")):
        plan = solve(load_scenario(case), options=options)
        save_plan(plan, tmp_path / "plan.json")
        assert referee_verdict(case, tmp_path / "plan.json")["violations"] == []
        ratio = plan.score.value / best_known(case.stem)
        ratios.append(1 / ratio if plan.objective.minimised else ratio)
    assert np.mean(ratios) >= least_ratio
