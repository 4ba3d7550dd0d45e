"""What holds for every planner of `deadline_mission`, and what sets each baseline apart."""

# ruff: noqa: C408

import dataclasses
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import shapely

from support.radios import ODD_RADIOS, with_min_snr, with_radio
from support.reference import ROOT
from support.scenarios import SETUPS, tiny
from uavmec_ros import Airspace, MissionSettings, Objective, UavMecError, judge, solve
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.planners.registry import planners_for

pytestmark = pytest.mark.filterwarnings("error")

PLANNERS = planners_for(Objective.DEADLINE_MISSION)
QUICK = {"rounds": 2, "effort": 0.03}
AIRSPACES = [
    Airspace(shapely.box(0, 0, 600, 600)),
    Airspace(shapely.box(0, 0, 600, 600), [shapely.Point(200, 200).buffer(150)]),
    Airspace(shapely.box(0, 0, 600, 600), [shapely.box(60, 0, 61, 300), shapely.box(0, 350, 200, 360)]),
    Airspace(shapely.Polygon([(0, 0), (600, 0), (600, 50), (50, 50), (50, 600), (0, 600)])),
    Airspace(shapely.box(0, 0, 60, 60) | shapely.box(300, 300, 600, 600)),
    Airspace(shapely.box(0, 0, 600, 4)),
]


def quick(scenario, planner, **rest):
    short = {name: value for name, value in QUICK.items() if hasattr(PLANNERS[planner].options, name)}
    return solve(scenario, planner, options={**short, **rest})


def awkward(seed):
    rng, setup = np.random.default_rng(seed), SETUPS["deadline_mission"]

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def varied(value, entries):
        spread = pick(0, 0.3, 1.5)
        return value * 10 ** rng.uniform(-spread, spread, entries)

    count, size, slot_s, slots = pick(6, 6, 2, 1), pick(1, 2, 4), pick(1, 0.4, 3), pick(3, 12, 30, 30)
    task = {field: varied(value, count) for field, value in setup["task"].items()}
    task["deadline_s"] = rng.uniform(0.01, 1.3, count) * slots * slot_s
    task["energy_j"][0] *= pick(1, 1, 0)
    fleet = dict(
        size=size,
        cpu_hz=varied(4e9, size),
        altitude_m=pick(100, [20, 120], 5),
        max_speed_mps=pick(50, 10),
        max_accel_mps2=pick(None, 3, 20),
        min_separation_m=pick(10, 10, 0, 150),
        pads=pick(0, 2) + pick(0, 4, 10, 15) * np.outer(np.arange(size), [1, 0]),
    )
    return tiny(
        "deadline_mission",
        200 + pick(200, 0, 700) * rng.uniform(-1, 1, (count, 2)),
        task=task,
        fleet=fleet,
        radio=pick(
            setup["radio"], setup["radio"], SETUPS["fewest_uavs"]["radio"], SETUPS["most_served"]["radio"]
        ),
        airspace=pick(*AIRSPACES),
        mission=MissionSettings(duration_s=slots * slot_s, slot_s=slot_s, capacitance=1e-28),
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("UAVMEC_EXAMPLES", 15))))
def test_missions_are_valid_flyable_and_within_the_bound_in_awkward_scenarios(seed):
    scenario, start = awkward(seed), ("tsptw", "tsp", "hover")[seed % 3]
    plans = {name: quick(scenario, name, **({"start": start} if name == "sca" else {})) for name in PLANNERS}
    for name, plan in plans.items():
        mission = plan.solution
        assert judge(scenario, mission).violations == (), name
        assert plan.history[-1] == plan.score.value <= plans["auto"].score.bound, name
        assert not mission.tx_power_w[~mission.served].any(), name
        assert name == "offload_only" or mission.served[plans["local_only"].solution.served].all(), name


@pytest.mark.parametrize("seed", range(int(os.environ.get("UAVMEC_EXAMPLES", 8))))
def test_missions_keep_the_link_rule_and_the_bound_under_odd_radios_in_awkward_scenarios(seed):
    scenario = with_radio(awkward(100 + seed), ODD_RADIOS[seed % len(ODD_RADIOS)])
    fleet = dataclasses.replace(scenario.fleet, range_m=(None, 130, 400)[seed % 3])
    scenario = with_min_snr(dataclasses.replace(scenario, fleet=fleet), (5, None, -5, 15, None)[seed % 5])
    plans = {name: quick(scenario, name) for name in PLANNERS}
    for name, plan in plans.items():
        assert judge(scenario, plan.mission).violations == (), name
        assert plan.history[-1] == plan.score.value <= plans["auto"].score.bound, name


@pytest.mark.parametrize(
    "variant",
    [
        pytest.param(
            lambda s: dataclasses.replace(s, fleet=dataclasses.replace(s.fleet, range_m=110)), id="range"
        ),
        pytest.param(lambda s: with_min_snr(s, 25), id="least SNR"),
        *(pytest.param(partial(with_radio, kind=kind), id=kind.__name__) for kind in ODD_RADIOS),
    ],
)
def test_every_planner_that_tours_serves_everyone_when_there_is_time_to_visit_each(variant):
    xy = [[100, 300], [300, 520], [520, 320], [280, 80]]
    mission = MissionSettings(duration_s=60, slot_s=1, capacitance=1e-28)
    task = dict(task_bits=12e6, cpu_hz=5e7, deadline_s=60)
    scenario = variant(tiny("deadline_mission", xy, task=task, mission=mission))
    for name in ("auto", "sca", "greedy_deadline", "offload_only"):
        assert quick(scenario, name).score.value == 4, name


def test_a_replan_with_the_flight_margins_is_valid_without_them():
    fleet = dict(max_speed_mps=20, max_accel_mps2=3, pads=[[280, 300], [320, 300]], range_m=150)
    scenario = with_min_snr(with_radio(tiny("deadline_mission", 6, fleet=fleet), ODD_RADIOS[0]), 15)
    plan = solve(with_margins(scenario), previous=quick(scenario, "sca"))
    assert judge(scenario, plan.mission).violations == ()
    assert plan.score.value >= 2


def test_local_only_serves_those_with_the_time_and_the_energy():
    task = dict(task_bits=10e6, deadline_s=[20, 19.9, 20, 0.5], energy_j=[0.25, 2, 0.24, 2])
    mission = solve(tiny("deadline_mission", 4, task=task), "local_only").solution
    assert mission.served.tolist() == [True, False, False, False]
    assert mission.uav_ids == ()


def test_offload_only_never_computes_on_a_device():
    mission = quick(tiny("deadline_mission", 3, task=dict(task_bits=10e6)), "offload_only").solution
    assert mission.served.all()
    assert not mission.cpu_hz.any()


def test_static_hovers_over_the_centres_of_the_clusters():
    xy = [[100, 280], [100, 320], [500, 280], [500, 320]]
    mission = quick(tiny("deadline_mission", xy), "static").solution
    hovering = mission.paths[np.argsort(mission.paths[:, 15, 0]), 7:-7, :2]
    np.testing.assert_allclose(hovering - [[[100, 300]], [[500, 300]]], 0, atol=1e-6)
    assert mission.served.all()


def test_greedy_deadline_hears_devices_by_deadline_and_passes_over_the_hopeless():
    xy, task = [[300, 350], [350, 300], [250, 300], [300, 250]], dict(deadline_s=[30, 10, 20, 2])
    mission = solve(tiny("deadline_mission", xy, task=task, fleet=dict(size=1)), "greedy_deadline").solution
    assert mission.served.tolist() == [True, True, True, False]
    assert np.argsort(mission.airtime[0, :3].argmax(axis=1)).tolist() == [1, 2, 0]


@pytest.mark.parametrize("name", ["cvxpy", "pyvrp"])
def test_a_missing_library_is_explained_and_stops_only_the_planners_that_need_it(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(UavMecError, match=f"pip install '{name}=="):
        solve(tiny("deadline_mission", 3), "sca")
    assert solve(tiny("deadline_mission", 3), "greedy_deadline").score.value == 3


def test_listing_the_planners_loads_no_solver():
    code = (
        "import sys; from uavmec_ros.planners.registry import planners_for; "
        "planners_for('deadline_mission'); print({'cvxpy', 'numba', 'pyvrp'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("planner", ["auto", "sca"])
def test_the_manual_lists_every_option_with_its_default(planner):
    manual = (ROOT / "docs" / "missions.md").read_text("utf-8")
    for option in dataclasses.fields(PLANNERS[planner].options):
        assert f"| `{option.name}` | {str(option.default).lower()} | {option.metadata['doc']} |" in manual
