import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from support.awkward import awkward
from support.scenarios import tiny
from uavmec_ros import solve
from uavmec_ros.model.links import Links
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.fewest_uavs.auto.bound import Bound, DeviceLimits
from uavmec_ros.planners.fewest_uavs.auto.coverage import coverage_shares
from uavmec_ros.planners.fewest_uavs.delays import queue_s, service_rates_hz
from uavmec_ros.planners.interface import Search

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

UNLIMITED = Budget(Search(np.random.default_rng(0)))
QUICK = {
    "auto": {"effort": 0.1},
    "imo": {"ion_pairs": 3, "rounds": 2},
    "milp": {"sites": 3, "region_devices": 8, "nodes": 1},
}


def bounds(scenario):
    """The bound for each number of devices served, from none to all that might be."""
    limits = DeviceLimits(scenario)
    if not len(limits.devices):
        return [0]
    bound = Bound(limits)
    bound.add_blends(UNLIMITED)
    bound.add(coverage_shares(limits, 0, UNLIMITED))
    return [bound.uavs_for(served) for served in range(len(limits.devices) + 1)]


def brute_force(scenario, side_m):
    """The fewest UAVs for each number of devices served: every home and server, and a fine grid of sites."""
    devices, axis = scenario.devices, np.linspace(0, side_m, 21)
    sites = np.array(list(itertools.product(axis, axis, [20, 45, 80, 120])))
    upload_s = Links(scenario, sites[:, None]).usable_upload_s()
    service_hz, size, fewest = service_rates_hz(scenario), scenario.fleet.size, {}
    for homes in itertools.product(range(-1, size), repeat=len(devices)):
        served = np.flatnonzero(np.array(homes) >= 0)
        home = np.array(homes)[served]
        for servers in itertools.product(range(size), repeat=len(served)):
            server, used = np.array(servers, int), len({*home, *servers})
            if used < fewest.get(len(served), np.inf):
                waits_s = queue_s(service_hz - np.bincount(server, devices.rate_hz[served], size))[server]
                left_s = (
                    devices.deadline_s[served] - waits_s - 2 * scenario.fleet.relay_delay_s * (home != server)
                )
                in_time = np.bincount(home, minlength=size)[home] * upload_s[:, served] <= left_s
                if all(in_time[:, home == uav].all(axis=1).any() for uav in set(home)):
                    fewest[len(served)] = used
    return fewest


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_and_auto_is_optimal_by_brute_force(seed):
    rng, side_m = np.random.default_rng(seed), [150, 500][seed % 2]
    task = {"rate_hz": rng.uniform(100, 1200, 4), "deadline_s": rng.uniform(1e-3, 4e-3, 4)}
    fleet = {
        "size": 3,
        "cpu_hz": rng.uniform(4e9, 8e9, 3),
        "min_separation_m": 0,
        "relay_delay_s": [1e-4, 1][seed // 4],
    }
    scenario = tiny("fewest_uavs", 4, seed=seed, side_m=side_m, task=task, fleet=fleet)
    fewest, proven, plan = brute_force(scenario, side_m), bounds(scenario), solve(scenario)
    assert all(proven[served] <= uavs for served, uavs in fewest.items())
    assert (-plan.solution.served.sum(), plan.score.value) <= (-max(fewest), fewest[max(fewest)])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(scenario=awkward("fewest_uavs"))
def test_no_planner_beats_the_bound_for_the_devices_that_it_serves(scenario):
    proven = bounds(scenario)
    for planner, options in QUICK.items():
        plan = solve(scenario, planner, options=options)
        assert proven[plan.solution.served.sum()] <= plan.score.value


def test_the_bound_counts_devices_too_far_apart_to_share_a_uav():
    assert bounds(tiny("fewest_uavs", [[0, 0], [600, 0], [0, 600], [600, 600]], side_m=600)) == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_the_bound_knows_that_a_crowded_band_leaves_less_time_for_the_queue():
    # An idle band would let a server take 23 of these, and 9 servers take all.
    limits = DeviceLimits(tiny("fewest_uavs", 207, task={"deadline_s": 0.005}))
    bound = Bound(limits)
    assert bound.uavs_for(207) == 9
    bound.add_blends(UNLIMITED)
    assert bound.uavs_for(207) == 10


def test_the_bound_counts_slow_uavs_as_slow():
    scenario = tiny("fewest_uavs", 50, fleet={"size": 5, "cpu_hz": [7e9, 3e9, 3e9, 3e9, 3e9]})
    assert Bound(DeviceLimits(scenario)).uavs_for(50) == 4
