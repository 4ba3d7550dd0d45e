import dataclasses

import numpy as np
import pytest

from support.radios import with_min_snr
from support.scenarios import tiny
from uavmec_ros import solve
from uavmec_ros.flight.mission import fly_mission, follow_path
from uavmec_ros.model.links import Links
from uavmec_ros.sim.mission import MissionRun
from uavmec_ros.sim.world import World

PX4 = {"max_speed_mps": 10, "max_accel_mps2": 3, "altitude_m": 30, "pads": [[280, 300], [320, 300]]}


def planned(margin=0.0, **keys):
    scenario = tiny("deadline_mission", 6, **keys)
    larger = dataclasses.replace(scenario.devices, task_bits=scenario.devices.task_bits * (1 + margin))
    mission = solve(scenario.with_devices(larger), "greedy_deadline").solution
    assert mission.served.sum() >= 2
    return scenario, mission


def play(scenario, mission, paths, airborne=True):
    run, fleet = MissionRun(scenario, mission, start_s=0), np.zeros((scenario.fleet.size, 3))
    for slot in range(30):
        fleet[scenario.fleet.indices(mission.uav_ids)] = paths[:, slot]
        run.advance(slot + 1, scenario, fleet, np.full(len(fleet), airborne))
    assert run.over
    return run.figures()


def test_on_the_planned_paths_the_count_is_the_plans():
    scenario, mission = planned()
    figures = play(scenario, dataclasses.replace(mission, served=np.zeros(6, bool)), mission.paths)
    assert (figures["served"], figures["deadline_misses"]) == (mission.served.sum(), 6 - mission.served.sum())


def test_elsewhere_on_the_ground_or_without_energy_the_claim_counts_for_nothing():
    scenario, mission = planned()
    assert play(scenario, mission, mission.paths + np.array([3000, 0, 0]))["served"] == 0
    assert play(scenario, mission, mission.paths, airborne=False)["served"] == 0
    flat = dataclasses.replace(scenario.devices, energy_j=np.full(6, 1e-3))
    assert play(scenario.with_devices(flat), mission, mission.paths)["served"] == 0


def test_no_bits_cross_a_link_beyond_the_range_or_below_the_least_snr():
    scenario, mission = planned()
    links = Links(scenario, mission.paths[:, :, None])
    used = mission.airtime.swapaxes(1, 2) > 0
    distance_m = links.distance_m()[used]
    snr_db = 10 * np.log10((links.gain() * mission.tx_power_w.T)[used] / scenario.radio.noise_w)

    def served(range_m, min_snr_db):
        fleet = dataclasses.replace(scenario.fleet, range_m=range_m, altitude_m=50)
        limited = with_min_snr(dataclasses.replace(scenario, fleet=fleet), min_snr_db)
        return play(limited, mission, mission.paths)["served"]

    assert served(distance_m.max(), snr_db.min()) == mission.served.sum()
    assert served(distance_m.min() - 0.1, None) == 0
    assert served(None, snr_db.max() + 0.1) == 0


@pytest.mark.parametrize("fleet", [{}, PX4], ids=["paper", "px4"])
def test_flown_by_simulated_vehicles_a_plan_with_a_margin_is_delivered(fleet):
    scenario, mission = planned(margin=0.02, fleet=fleet)
    world, uavs = World(scenario), scenario.fleet.indices(mission.uav_ids)
    start_s, flights = fly_mission(scenario, mission, 0, world.vehicles.position[uavs])
    world.schedule(1, mission, start_s)
    for uav, flight in zip(uavs, flights, strict=True):
        world.follow(uav, flight)
    reports = [world.step() for _ in range(int(20 * (flights[0].end_s + 5)))]
    last = [report for report in reports if report][-1]
    assert (last.window_s, last.served) == (30, mission.served.sum())
    assert not world.vehicles.airborne.any()


def test_the_spline_keeps_a_flyable_paths_limits():
    _, mission = planned(fleet=PX4)
    path = mission.paths[0]
    spline = follow_path(10, 1, path)
    motion = spline.at(np.linspace(10, 40, 3001))
    assert np.linalg.norm(motion.velocity, axis=1).max() <= 10 + 1e-4
    assert np.linalg.norm(motion.acceleration, axis=1).max() <= 3 + 1e-4
    assert np.linalg.norm(spline.at(10.5 + np.arange(30)).position - path, axis=1).max() <= 3 / 8 + 1e-4
    np.testing.assert_allclose(spline.goal, path[-1], atol=1e-6)
