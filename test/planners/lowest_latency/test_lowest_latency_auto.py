import dataclasses
import itertools
from contextlib import suppress

import numpy as np
import pytest
import shapely
from hypothesis import given, settings, strategies as st

from support.awkward import awkward
from support.radios import ODD_RADIOS, HotSpot, with_min_snr, with_radio
from support.reference import CASES, best_known, needs_reference, referee_verdict
from support.scenarios import SETUPS, tiny
from uavmec_ros import Airspace, Devices, InputError, LogDistance, judge, load_scenario, save_plan, solve
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.model.arrays import SLACK
from uavmec_ros.model.links import Links
from uavmec_ros.planners.lowest_latency.auto.moves import try_moves
from uavmec_ros.planners.lowest_latency.auto.selection import largest, solve_subproblems

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = {"effort": 0.1}
SWARM = {"particles": 6, "rounds": 5}
BASELINES = {"pso_ga_g": SWARM, "pso_g": SWARM, "kmeans_g": {"starts": 2}, "random_g": {}}
AIR_TO_GROUND = dataclasses.replace(SETUPS["fewest_uavs"]["radio"], noise_dbm=-95)


def hovering(plan):
    return dict(zip(plan.solution.uav_ids, map(tuple, plan.solution.positions.tolist()), strict=True))


def brute_force_s(scenario):
    """The best of every assignment, with each UAV at its best point of a fine grid."""
    devices, fleet = scenario.devices, scenario.fleet
    side = np.linspace(0, 300, 61)
    grid = np.stack(np.meshgrid(side, side, np.unique(np.linspace(*fleet.altitude_m, 11))), -1).reshape(-1, 3)
    upload_s = (
        Links(scenario, grid[scenario.airspace.contains(grid)][:, None]).usable_upload_s().clip(max=1e9)
    )
    subsets = itertools.product([False, True], repeat=len(devices))
    uploads_s = {mine: (upload_s @ mine).min() for mine in subsets if sum(mine) <= fleet.device_limit}

    def total_s(server):
        total = (devices.cycles / devices.cpu_hz) @ (server < 0)
        for uav, cpu_hz in enumerate(fleet.cpus_hz):
            mine = server == uav
            sharers = mine.sum() if fleet.cpu_sharing else 1
            total += uploads_s.get(tuple(mine), np.inf) + sharers * (devices.cycles @ mine) / cpu_hz
        return total

    servers = np.array(list(itertools.product(range(-1, fleet.size), repeat=len(devices))))
    return min(map(total_s, servers)) / len(devices)


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_matches_brute_force_and_the_bound_lies_just_under_it(seed):
    rng = np.random.default_rng(seed)
    fleet = {
        "size": 2,
        "cpu_hz": rng.uniform(3e9, 9e9, 2),
        "max_devices": [2, 3, None][seed % 3],
        "cpu_sharing": seed % 2 == 1,
        "altitude_m": [20, 120],
    }
    task = {"task_bits": rng.uniform(5e6, 3e7, 6), "tx_power_w": rng.uniform(0.2, 1, 6)}
    radio = {"radio": AIR_TO_GROUND} if seed % 4 > 1 else {}
    scenario = tiny(
        "lowest_latency",
        6,
        seed=seed,
        side_m=300,
        fleet=fleet,
        task=task,
        no_fly=[(90, 90, 200, 200)],
        **radio,
    )
    score, best_s = solve(scenario, "auto").score, brute_force_s(scenario)
    assert 0.85 * best_s < score.bound <= best_s
    assert score.value <= best_s * 1.002


@settings(derandomize=True, deadline=None, max_examples=50)
@given(scenario=awkward("lowest_latency"), earlier=st.none() | awkward("lowest_latency"))
def test_no_planner_beats_the_bound_in_awkward_scenarios(scenario, earlier):
    previous = earlier and solve(earlier, "random_g")
    plan = solve(scenario, "auto", previous=previous, options=QUICK)
    assert plan.history[-1] == pytest.approx(plan.score.value)
    for name, options in BASELINES.items():
        assert plan.score.bound <= solve(scenario, name, options=options).score.value * SLACK


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    scenario=awkward("lowest_latency"),
    kind=st.sampled_from(ODD_RADIOS),
    min_snr_db=st.sampled_from([None, 0, 15]),
    margins=st.booleans(),
)
def test_odd_radios_give_valid_plans_and_replans_with_no_more_compiling(scenario, kind, min_snr_db, margins):
    scenario = planned = with_min_snr(with_radio(scenario, kind), min_snr_db)
    if margins:
        with suppress(InputError):  # some of the airspaces have no room for them
            planned = with_margins(scenario)
    earlier = solve(planned, "pso_g", options=SWARM)
    for previous in (None, earlier):
        plan = solve(planned, "auto", previous=previous, options={"effort": 0.02})
        assert judge(scenario, plan.solution).violations == ()
        assert plan.history[-1] == pytest.approx(plan.score.value)
        assert plan.score.bound <= earlier.score.value * SLACK
    assert len(try_moves.signatures) == len(solve_subproblems.signatures) == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("limit", ["range_m", "min_snr_db", "hot spot"])
def test_the_plan_matches_brute_force_where_links_end_or_change_abruptly(limit, seed):
    fleet = {"size": 2, "range_m": 70 if limit == "range_m" else None}
    scenario = tiny("lowest_latency", 7, seed=seed, side_m=300, fleet=fleet)
    scenario = with_min_snr(scenario, 23 if limit == "min_snr_db" else None)
    if limit == "hot spot":
        scenario = with_radio(scenario, HotSpot)
    score, best_s = solve(scenario, "auto").score, brute_force_s(scenario)
    assert score.bound <= best_s
    assert score.value <= best_s * 1.005


def test_a_grid_of_sites_loses_little_against_free_positions_even_on_a_wide_map():
    class Gridded(LogDistance):
        radial = None

    rng = np.random.default_rng(0)
    xy = rng.normal(rng.uniform(0, 20_000, (5, 2)).repeat(10, axis=0), 70)
    scenario = tiny("lowest_latency", xy, side_m=20_000, fleet={"size": 5})
    gridded = dataclasses.replace(scenario, radio=Gridded(**dataclasses.asdict(scenario.radio)))
    assert solve(gridded, "auto").score.value < 1.01 * solve(scenario, "auto").score.value


@pytest.mark.parametrize("seed", range(4))
def test_a_separation_far_beyond_the_range_does_not_keep_a_uav_from_the_slowest_device(seed):
    fleet = {"range_m": 100, "min_separation_m": 1e4}
    airspace = Airspace(shapely.box(-1e5, -1e5, 1e5, 1e5))
    task = {"cpu_hz": [1e9, 1e8, 1e9]}
    scenario = tiny("lowest_latency", [[0, 0], [400, 0], [0, 400]], task=task, fleet=fleet, airspace=airspace)
    assert solve(scenario, "auto", seed).solution.home.tolist() == [-1, 0, -1]


def test_the_search_stops_once_the_bound_proves_the_plan_optimal():
    plan = solve(tiny("lowest_latency", [[100, 100]] * 40), "auto", time_limit_s=600)
    assert plan.score.bound == pytest.approx(plan.score.value)
    assert len(plan.history) <= 2


def test_a_seed_reproduces_the_plan():
    first, second = (solve(tiny("lowest_latency", 60), "auto", 3, options=QUICK) for _ in range(2))
    assert hovering(first) == hovering(second)
    assert first.solution.assignments() == second.solution.assignments()


@pytest.mark.parametrize("planner", ["auto", *BASELINES])
def test_the_shortest_time_limit_still_gives_a_useful_plan(planner):
    plan = solve(tiny("lowest_latency", 60), planner, time_limit_s=1e-9)
    assert len(plan.history) <= 1
    assert plan.score.value < 1.5  # the time of computing locally


def test_a_uav_climbs_when_line_of_sight_is_worth_it():
    fleet = {"size": 1, "altitude_m": [10, 300], "max_devices": None}
    plan = solve(tiny("lowest_latency", 20, side_m=300, fleet=fleet, radio=AIR_TO_GROUND), "auto")
    assert 50 < plan.solution.positions[0, 2] < 300


@pytest.fixture(scope="module")
def city():
    scenario = tiny("lowest_latency", 300, side_m=1500, fleet={"size": 15, "max_devices": 22})
    return scenario, solve(scenario, "auto")


def moved(scenario, xy):
    return scenario.with_devices(Devices.at(xy))


def test_a_replan_with_nothing_changed_moves_no_uav(city):
    scenario, before = city
    after = solve(scenario, "auto", 1, before)
    assert hovering(after) == hovering(before)
    assert after.score.bound < after.score.value <= before.score.value


def test_a_small_change_leaves_most_uavs_in_place_and_takes_few_rounds(city):
    scenario, before = city
    xy = scenario.devices.xy.copy()
    xy[:15] += np.random.default_rng(0).normal(0, 50, (15, 2))
    after = solve(moved(scenario, xy), "auto", 1, before)
    assert len(hovering(after).items() & hovering(before).items()) >= 12
    assert len(after.history) < len(before.history) / 4


@pytest.mark.parametrize("change", ["crowd", "smaller fleet", "larger fleet"])
def test_after_a_large_change_a_replan_is_nearly_as_good_as_a_fresh_plan(city, change):
    scenario, before = city
    if change == "crowd":
        scenario = moved(scenario, scenario.devices.xy / 3)
    else:
        fleet = dataclasses.replace(scenario.fleet, size=9 if change == "smaller fleet" else 24)
        scenario = dataclasses.replace(scenario, fleet=fleet)
    fresh_s = solve(scenario, "auto", options=QUICK).score.value
    assert solve(scenario, "auto", previous=before).score.value < 1.015 * fresh_s


@pytest.mark.parametrize("planner", ["auto", "pso_g", "kmeans_g"])
def test_each_cluster_gets_a_uav_and_the_largest_gets_the_fastest(planner):
    clusters = [[50, 50], [550, 80], [300, 550]]
    fleet = {"cpu_hz": [3e9, 5e9, 4e9]}
    plan = solve(tiny("lowest_latency", np.repeat(clusters, [3, 9, 6], axis=0), fleet=fleet), planner)
    np.testing.assert_allclose(plan.solution.positions[:, :2], clusters, atol=5)


def test_largest_agrees_with_sorting_when_values_tie():
    rng = np.random.default_rng(0)
    for wanted in range(30):
        values, chosen = rng.integers(-3, 9, 30).astype(float), np.empty(30, np.intp)
        count = largest(values, 0.0, wanted, chosen)
        assert sorted(values[chosen[:count]])[::-1] == sorted(values[values > 0])[::-1][:wanted]


@needs_reference
@pytest.mark.parametrize("case", ["offload_two", "offload_melbourne"])
def test_the_reference_cases_reach_the_best_known_with_a_gap_under_five_percent(case, tmp_path):
    plan = solve(load_scenario(CASES / f"{case}.yaml"), "auto")
    save_plan(plan, tmp_path / "plan.json")
    assert referee_verdict(CASES / f"{case}.yaml", tmp_path / "plan.json")["violations"] == []
    assert 0.95 * plan.score.value < plan.score.bound < plan.score.value <= best_known(case)
