"""The planners of `fewest_uavs` under radios that are not built in, and under the link rule."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numba.core.dispatcher import Dispatcher

from support.awkward import awkward
from support.radios import ODD_RADIOS, Clutter, HotSpot, with_min_snr, with_radio
from support.scenarios import tiny
from support.wall_radio import WallRadio
from uavmec_ros import Devices, InputError, judge, solve
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.planners.fewest_uavs.association import associate
from uavmec_ros.planners.fewest_uavs.auto import PLANNER, coverage, moves, state

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = {
    "imo": {"ion_pairs": 2, "rounds": 2},
    "milp": {"sites": 2, "region_devices": 8, "nodes": 1},
    "auto": {"effort": 0.05},
}


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    scenario=awkward("fewest_uavs"),
    kind=st.sampled_from(ODD_RADIOS),
    min_snr_db=st.sampled_from([None, 0, 12]),
)
def test_plans_and_replans_are_valid_and_bounded_under_any_radio(scenario, kind, min_snr_db):
    scenario = with_min_snr(with_radio(scenario, kind), min_snr_db)
    plans = [solve(scenario, planner, options=options) for planner, options in QUICK.items()]
    plans.append(solve(scenario, previous=plans[0], options=QUICK["auto"]))
    auto = plans[-1]
    for plan in plans:
        if plan.solution.served.sum() >= auto.solution.served.sum():
            assert auto.score.bound <= plan.score.value
    try:
        tightened = with_margins(scenario)
    except InputError:  # the airspace is narrower than the margins
        return
    cautious = solve(tightened, previous=auto, options=QUICK["auto"])
    assert judge(scenario, cautious.solution).violations == ()


def test_the_association_keeps_to_the_range():
    scenario = tiny("fewest_uavs", [[0, 0], [39, 0], [41, 0]], fleet={"range_m": 50})
    assert associate(scenario, [0], [[0, 0, 30]]).served.tolist() == [True, True, False]


def test_the_bound_counts_devices_that_the_range_keeps_apart():
    plan = solve(tiny("fewest_uavs", [[0, 0], [100, 0], [0, 100]], fleet={"range_m": 40}))
    assert (plan.complete, plan.score.value, plan.score.bound) == (True, 3, 3)


def test_uavs_that_one_crowd_needs_keep_apart_on_a_grid_coarser_than_their_separation():
    devices = [[500, 500]] * 200 + [[0, 0], [3000, 3000]]
    fleet = {"size": 12, "altitude_m": 50, "min_separation_m": 2}
    plan = solve(with_radio(tiny("fewest_uavs", devices, side_m=3000, fleet=fleet), HotSpot))
    assert plan.complete
    assert plan.score.value <= 10


@pytest.mark.parametrize("kind", [Clutter, HotSpot])
def test_hopeless_devices_cost_the_others_nothing_under_a_radio_that_states_no_limit(kind):
    tx_power_w = [5] * 100 + [1e-6] * 40
    xy = np.random.default_rng(0).uniform([70, 70], [190, 190], (140, 2))
    xy[100:] += 100
    plan = solve(with_radio(tiny("fewest_uavs", xy, side_m=300, task={"tx_power_w": tx_power_w}), kind))
    assert (plan.solution.served.tolist(), plan.score.value) == ([True] * 100 + [False] * 40, 4)


def test_no_run_compiles_anything_after_the_warm_up():
    PLANNER.prepare()
    functions = [f for module in (state, moves, coverage) for f in vars(module).values()]
    compiled = [function for function in functions if isinstance(function, Dispatcher)]
    before = [len(function.signatures) for function in compiled]
    radial = tiny("fewest_uavs", 60, side_m=900, fleet={"cpu_hz": np.linspace(3e9, 8e9, 10)})
    for scenario in (radial, with_radio(radial, WallRadio)):
        plan = solve(scenario, options={"effort": 0.2})
        solve(scenario.with_devices(Devices.at(900 - scenario.devices.xy)), previous=plan, time_limit_s=0.05)
    assert [len(function.signatures) for function in compiled] == before
    assert len(moves.try_flight.signatures) == 1  # which only a replan calls from Python
