"""Algorithms 1 and 2 of Zhan et al."""

# ruff: noqa: C408

import time

import cvxpy
import numpy as np
import pytest

from support.reference import CASES, best_known, needs_reference, referee_verdict
from support.scenarios import tiny
from uavmec_ros import MissionSettings, PlanningError, judge, load_scenario, save_plan, solve
from uavmec_ros.model.scoring.mission import gains, path_violations, rates_bps
from uavmec_ros.planners.deadline_mission import sca
from uavmec_ros.planners.deadline_mission.first_schedule import take_turns
from uavmec_ros.planners.deadline_mission.path_repair import fly
from uavmec_ros.planners.deadline_mission.sca.allocation import allocate
from uavmec_ros.planners.deadline_mission.sca.starts import first_flight, route, shrink
from uavmec_ros.planners.deadline_mission.sca.trajectory import optimise_trajectory
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink, repair
from uavmec_ros.planners.deadline_mission.uav_router import fleet_routers
from uavmec_ros.planners.interface import Search

pytestmark = pytest.mark.filterwarnings("error")


def search(**rest):
    return Search(np.random.default_rng(0), **rest)


def crowded():
    """More work than the fleet can do, so that no search ends early."""
    return tiny(
        "deadline_mission", 10, task=dict(task_bits=28e6, energy_j=0.5, deadline_s=np.linspace(12, 30, 10))
    )


def test_windows_put_the_urgent_device_first_and_leave_out_the_hopeless():
    xy, task = [[400, 300], [500, 300], [600, 300], [0, 0]], dict(task_bits=16e6, deadline_s=[30, 8, 30, 3])
    scenario = tiny("deadline_mission", xy, task=task, fleet=dict(size=1))
    (with_windows,), (without,) = (
        route(scenario, fleet_routers(scenario), on, search()) for on in (True, False)
    )
    assert with_windows == [1, 2, 0]
    assert sorted(without) == [0, 1, 2, 3]


@pytest.mark.parametrize(("slots", "radius_m"), [(15, 0), (9, 100), (5, 200)])
def test_bisection_finds_the_least_radius_that_fits_the_horizon(slots, radius_m):
    mission = MissionSettings(duration_s=slots, slot_s=1, capacitance=1e-28)
    (router,) = fleet_routers(tiny("deadline_mission", 1, fleet=dict(size=1), mission=mission))
    found_m, waypoints = shrink(router, np.array([[600.0, 300]]), search())
    assert found_m == pytest.approx(radius_m, abs=1.5)
    np.testing.assert_allclose(waypoints, [[600 - found_m, 300]], atol=0.1)


def test_p7_raises_the_service_and_promises_no_more_than_the_exact_model_gives():
    scenario = crowded()
    flight, queues = first_flight(scenario, "tsptw", search())
    uplink, totals = take_turns(flight, queues), []
    for _ in range(3):
        uplink, allocation = allocate(flight, uplink, np.ones(10), search())
        totals.append(allocation.service.clip(max=1).sum())
        assert repair(flight, uplink, allocation.split).served[allocation.service > 1].all()
    assert totals[-1] > totals[0] + 1e-3


def test_p10_uploads_more_and_stays_flyable_beside_a_zone_and_another_uav():
    fleet = dict(pads=[[280, 300], [320, 300]], max_speed_mps=20, max_accel_mps2=3)
    scenario = tiny("deadline_mission", [[310, 550], [290, 550]], fleet=fleet, no_fly=[(0, 400, 600, 420)])
    flight = fly(scenario, fleet_routers(scenario), [[], []])
    uplink = Uplink.silent(flight)
    for uav in (0, 1):
        uplink.tx_power_w[uav, uav::2], uplink.airtime[uav, uav, uav::2] = 0.01, 1

    def uploaded():
        return (rates_bps(scenario, gains(scenario, flight.paths), uplink.tx_power_w) * uplink.airtime).sum()

    bits = [uploaded()]
    for _ in range(3):
        flight = optimise_trajectory(flight, uplink, uplink.airtime, 1 / 3, search())
        bits.append(uploaded())
    assert bits == sorted(bits)
    assert bits[-1] > 1.15 * bits[0]
    assert not any(path_violations(scenario, flight.ids, flight.paths))
    assert 395 < flight.paths[..., 1].max() < 400


@pytest.mark.parametrize("rounds_per_deal", [1, 4])
def test_moving_the_paths_serves_more_than_the_start_alone(rounds_per_deal):
    xy, task = [[0, 0], [0, 600], [600, 600], [600, 0]], dict(task_bits=25e6, energy_j=0.2)
    scenario = tiny("deadline_mission", xy, task=task, fleet=dict(size=1, altitude_m=50))
    options = dict(start="hover", rounds=8, rounds_per_deal=rounds_per_deal)
    fixed, moved = (solve(scenario, "sca", options=dict(options, move_paths=on)) for on in (False, True))
    assert moved.score.value > fixed.score.value


def fail(*_, **__):
    raise cvxpy.SolverError("numerical trouble")


@pytest.mark.parametrize("planner", ["sca", "static", "offload_only"])
def test_a_solver_that_always_fails_is_an_error_that_gives_the_cause(planner, monkeypatch):
    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.raises(PlanningError, match=r"no convex step succeeded.*numerical trouble"):
        solve(crowded(), planner, options=dict(rounds=6))


def test_a_solver_that_fails_in_mid_run_is_warned_of_and_is_not_convergence(monkeypatch, caplog):
    def break_the_solver(rounds, _):
        if rounds == 3:
            monkeypatch.setattr(cvxpy.Problem, "solve", fail)

    whole = solve(crowded(), "sca", options=dict(rounds=12))
    assert not caplog.records
    broken = solve(crowded(), "sca", options=dict(rounds=12), progress=break_the_solver)
    assert broken.history[:3] == whole.history[:3]
    assert broken.score.value == whole.history[2] > whole.history[0]
    assert len(broken.history) == 1 + 12
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    assert "numerical trouble" in caplog.text


def test_with_nobody_in_range_there_is_nothing_to_solve_and_no_error(caplog):
    plan = solve(tiny("deadline_mission", [[300, 900]], fleet=dict(range_m=150)), "sca")
    assert plan.score.value == 0
    assert not caplog.records


def test_a_time_limit_reaches_the_solver_and_ends_the_search(monkeypatch):
    limits, real = [], cvxpy.Problem.solve

    def spy(problem, *arguments, **options):
        limits.append(options["time_limit"])
        return real(problem, *arguments, **options)

    def run_out(rounds, _):
        if rounds == 2:
            timed.deadline = 0

    monkeypatch.setattr(cvxpy.Problem, "solve", spy)
    timed = search(deadline=time.monotonic() + 1000, progress=run_out)
    mission = sca.propose(crowded(), sca.Options(), timed)
    assert len(timed.history) == 2
    assert 0 < max(limits) <= 1000
    assert judge(crowded(), mission).value == timed.history[-1]


def test_with_no_time_at_all_the_start_is_the_plan():
    plan = solve(crowded(), "sca", time_limit_s=1e-9)
    assert plan.history == (plan.score.value,)
    assert plan.score.value > 0


def test_the_same_seed_gives_the_same_plan_and_prints_nothing(capfd):
    first, second = (solve(crowded(), "sca", seed=7, options=dict(rounds=3)).solution for _ in range(2))
    for array in ("paths", "tx_power_w", "airtime", "uav_cpu_hz"):
        np.testing.assert_array_equal(getattr(first, array), getattr(second, array))
    assert tuple(capfd.readouterr()) == ("", "")


@needs_reference
def test_the_referee_accepts_a_reference_case(tmp_path):
    case = CASES / "mission_b100.yaml"
    plan = solve(load_scenario(case), "sca", options=dict(rounds=3))
    save_plan(plan, tmp_path / "plan.json")
    assert referee_verdict(case, tmp_path / "plan.json")["violations"] == []
    assert plan.score.value >= 0.9 * best_known(case.stem)
