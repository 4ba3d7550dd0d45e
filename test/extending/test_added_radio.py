"""Every hovering planner, under radios that it has never seen and under each stated link limit."""

import dataclasses

import numpy as np
import pytest

from support.radios import ODD_RADIOS, with_min_snr, with_radio
from support.scenarios import HOVERING, tiny
from support.wall_radio import WallRadio
from uavmec_ros import BaseStation, LogDistance, judge, solve
from uavmec_ros.planners.registry import planners_for
from uavmec_ros.sim.network import Network

QUICK = {"auto": {"effort": 0.2}, "imo": {"rounds": 4}, "milp": {"sites": 5, "nodes": 5}}
QUICK |= {"pso_ga_g": {"rounds": 30}, "pso_g": {"rounds": 30}}


def crowd(objective, **fleet):
    masts = (BaseStation(id="mast", position=[40, 40, 45], cpu_hz=1e9, range_m=90),) * (
        objective == "most_served"
    )
    return tiny(objective, 30, side_m=300, fleet={"altitude_m": [20, 80], **fleet}, base_stations=masts)


def plans_of_every_planner(scenario):
    plans = {
        name: solve(scenario, name, options=QUICK.get(name)) for name in planners_for(scenario.objective)
    }
    for plan in plans.values():
        assert judge(scenario, plan.solution).violations == ()
    return plans


def assert_auto_leads_under_a_bound_that_holds(scenario, plans):
    auto, sign = plans["auto"], 1 if scenario.objective.minimised else -1
    assert np.any(auto.solution.home >= 0)
    for plan in plans.values():
        if plan.complete:
            assert sign * auto.score.bound <= sign * plan.score.value + 1e-9, plan.planner
            assert auto.complete
            assert sign * auto.score.value <= (sign + 0.01) * plan.score.value, plan.planner


@pytest.mark.parametrize("kind", ODD_RADIOS)
@pytest.mark.parametrize("objective", HOVERING)
def test_every_planner_gives_a_valid_plan_with_an_added_radio(objective, kind):
    scenario = with_radio(crowd(objective), kind)
    assert_auto_leads_under_a_bound_that_holds(scenario, plans_of_every_planner(scenario))


@pytest.mark.parametrize("objective", HOVERING)
def test_auto_sends_no_link_through_the_wall_and_a_replan_stays_put(objective):
    scenario = with_radio(crowd(objective), WallRadio)
    opaque = dataclasses.replace(scenario.radio, wall_loss_db=60, min_snr_db=2)
    scenario = dataclasses.replace(scenario, radio=opaque)
    plan = solve(scenario)
    deployment = plan.solution
    to_uav = (deployment.home >= 0) & (deployment.home < len(deployment.uav_ids))
    device_is_east = scenario.devices.xy[to_uav, 0] > scenario.radio.wall_x_m
    home_is_east = deployment.positions[deployment.home[to_uav], 0] > scenario.radio.wall_x_m
    assert to_uav.sum() >= 15
    assert np.array_equal(device_is_east, home_is_east)
    assert np.array_equal(solve(scenario, previous=plan).solution.positions, deployment.positions)


@pytest.mark.parametrize("objective", HOVERING)
def test_a_stated_range_holds_for_every_planner(objective):
    scenario = crowd(objective, range_m=55)
    plans = plans_of_every_planner(scenario)
    for plan in plans.values():
        deployment = plan.solution
        to_uav = (deployment.home >= 0) & (deployment.home < len(deployment.uav_ids))
        offsets = deployment.positions[deployment.home[to_uav]] - scenario.devices.positions(to_uav)
        assert np.all(np.linalg.norm(offsets, axis=1) <= 55.001)
    assert_auto_leads_under_a_bound_that_holds(scenario, plans)


@pytest.mark.parametrize("objective", HOVERING)
def test_a_stated_least_snr_holds_for_every_planner(objective):
    scenario = crowd(objective)
    least_snr = scenario.radio.snr(scenario.devices.tx_power_w[0], 45.0, 30.0)
    scenario = with_min_snr(scenario, 10 * np.log10(least_snr))
    plans = plans_of_every_planner(scenario)
    for plan in plans.values():
        deployment = plan.solution
        to_uav = (deployment.home >= 0) & (deployment.home < len(deployment.uav_ids))
        homes = deployment.positions[deployment.home[to_uav]]
        ground_m = np.linalg.norm(homes[:, :2] - scenario.devices.xy[to_uav], axis=1)
        assert np.all(
            scenario.radio.snr(scenario.devices.tx_power_w[to_uav], ground_m, homes[:, 2])
            >= 0.9999 * least_snr
        )
    assert_auto_leads_under_a_bound_that_holds(scenario, plans)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Eastward(LogDistance):
    """Heard only from more than 5 m to the east, and so not from overhead."""

    def gain_between(self, device, antenna):
        return super().gain_between(device, antenna) * (antenna[..., 0] > device[..., 0] + 5)


@pytest.mark.parametrize("objective", HOVERING)
def test_no_planner_uses_a_link_with_no_signal(objective):
    scenario = with_min_snr(with_radio(crowd(objective), Eastward), None)
    plans = plans_of_every_planner(scenario)
    for plan in plans.values():
        deployment = plan.solution
        to_uav = (deployment.home >= 0) & (deployment.home < len(deployment.uav_ids))
        assert np.all(deployment.positions[deployment.home[to_uav], 0] > scenario.devices.xy[to_uav, 0] + 5)
    _, papers_method, *_ = plans.values()
    assert np.sum(papers_method.solution.home >= 0) >= 10


def test_in_the_simulator_a_device_with_no_signal_is_cut_off():
    scenario = with_min_snr(with_radio(tiny("most_served", [[30, 50], [90, 50]]), Eastward), None)
    everywhere = np.tile([60.0, 50, 50], (scenario.fleet.size, 1))
    to_first = np.zeros(2, int)
    network = Network(
        scenario, everywhere, np.ones(len(everywhere), bool), np.ones(2, bool), to_first, to_first
    )
    assert network.linked.tolist() == [True, False]
