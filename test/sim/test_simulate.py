import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from support.radios import with_min_snr
from support.reference import ROOT
from support.scenarios import HOVERING, tiny
from uavmec_ros import InputError, load_scenario, simulate, solve
from uavmec_ros.dispatch.missions import with_larger_tasks
from uavmec_ros.dispatch.next_plan import replan
from uavmec_ros.dispatch.reach import Base
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.model.faults import Fault
from uavmec_ros.model.scenario import CrowdSettings

APART = {"pads": [[280, 300], [320, 300]], "max_speed_mps": 10, "max_accel_mps2": 3, "altitude_m": 30}


@pytest.mark.parametrize("objective", HOVERING)
def test_the_swarm_takes_off_keeps_apart_and_serves(objective):
    scenario = tiny(objective, side_m=200, fleet={"size": 3, "min_separation_m": 10})
    run = simulate(scenario, 89.5)
    assert run.time_s.tolist() == list(range(91))
    assert (run.positions.shape, run.charge.shape) == ((91, 3, 3), (91, 3))
    assert (run.positions[0, :, 2].max(), run.charge[0].min()) == (0, 1)
    assert min(pdist(positions).min() for positions in run.positions) >= 10
    flying = run.positions[-1, :, 2] > 15
    assert np.all((run.charge[-1] < 1) == flying)
    assert (run.metrics[-1].served, run.metrics[-1].uavs_airborne) == (20, flying.sum())


def test_metrics_have_the_time_and_the_fields_of_the_message():
    lines = (line.partition("#")[0].split() for line in (ROOT / "msg/Metrics.msg").read_text().splitlines())
    kinds = {
        name: float if kind == "float64" else int for kind, name in filter(None, lines) if name != "header"
    }
    first, second = simulate(tiny("most_served"), 20, "hold").metrics
    assert (first.time_s, second.time_s) == (10, 20)
    assert {name: type(getattr(second, name)) for name in kinds} == kinds


def test_a_seed_reproduces_its_run_and_another_seed_does_not():
    scenario = tiny("fewest_uavs", crowd=CrowdSettings(speed_mps=2, away_share=0.2, stay_s=20))
    first, again, other = (simulate(scenario, 50, seed=seed) for seed in (3, 3, 4))
    assert np.array_equal(first.positions, again.positions)
    assert repr(first.metrics) == repr(again.metrics)
    assert not np.array_equal(first.positions, other.positions)


def test_the_scenarios_faults_happen():
    fault = Fault(at_s=20, kind="battery_drop", target="uav_1", share=0.3)
    charge = simulate(tiny("most_served", faults=(fault,)), 21, "hold").charge[:, 0]
    assert charge[19] - charge[20] == pytest.approx(0.3, abs=0.01)


def test_a_mission_is_flown_once_and_ends_on_the_pads():
    scenario = tiny("deadline_mission", [[250, 280], [340, 330]], fleet=APART)
    run = simulate(scenario, 120, "greedy_deadline")
    assert run.positions[..., 2].max() == pytest.approx(30, abs=3)
    assert run.positions[-1] == pytest.approx(run.positions[0], abs=3)
    assert (run.metrics[-1].plan_number, run.metrics[-1].served) == (1, 2)


def test_a_mission_that_cannot_take_off_says_why_once(caplog):
    scenario = tiny("deadline_mission", [[250, 280]], fleet=APART | {"battery": {"capacity_wh": 1}})
    assert simulate(scenario, 10, "greedy_deadline").positions[..., 2].max() == 0
    assert caplog.text.count("too little charge to land with the reserve") == 1


def test_a_trace_is_played():
    run = simulate(load_scenario(ROOT / "config/trace_day.yaml"), 30, "hold")
    assert run.metrics[-1].devices > 0


def test_another_planner_is_not_tied_to_the_plan_that_stands():
    scenario = tiny("fewest_uavs", 60, side_m=600, fleet={"size": 20})
    standing = solve(scenario, "imo", options={"rounds": 1})
    afresh = solve(scenario).score.value
    base = Base(scenario.fleet, np.zeros((1, 3)))
    assert replan(scenario, standing, base, 0.0).score.value == afresh < standing.score.value
    own = dataclasses.replace(standing, planner="auto")
    assert replan(scenario, own, base, 0.0).score.value > afresh


@pytest.mark.parametrize(
    ("devices", "arguments", "words"),
    [
        (5, {"duration_s": 0}, "duration_s: must be above 0"),
        (5, {"duration_s": float("inf")}, "duration_s: expected a finite number"),
        (5, {"duration_s": 5, "seed": -1}, "seed: must be from 0"),
        (5, {"duration_s": 1, "planner": "hodl"}, "did you mean 'hold'"),
        (0, {"duration_s": 5}, "devices: is required"),
    ],
)
def test_a_bad_argument_is_named(devices, arguments, words):
    with pytest.raises(InputError, match=words):
        simulate(tiny("most_served", devices), **arguments)


def test_it_loads_no_ros():
    program = (
        "import sys, uavmec_ros as u; u.simulate(u.load_scenario('config/most_served.yaml'), 5, 'hold');"
        "print({'rclpy', 'numba', 'uavmec_ros.msg'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.parametrize("limit", ["range_m", "min_snr_db"])
def test_a_mission_under_a_link_limit_delivers_what_it_plans(limit):
    xy = np.random.default_rng(0).uniform(220, 380, (8, 2))
    fleet = APART | ({"range_m": 55} if limit == "range_m" else {})
    scenario = tiny("deadline_mission", xy, fleet=fleet, task={"cpu_hz": 1e7, "task_bits": 1e7})
    if limit == "min_snr_db":
        scenario = with_min_snr(scenario, 10 * np.log10(scenario.radio.snr(0.1, 46, 30)))
    planned = solve(with_margins(scenario).with_devices(with_larger_tasks(scenario.devices))).score.value
    assert simulate(scenario, 70).metrics[-1].served == planned > 3
