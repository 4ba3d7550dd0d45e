import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.scenario import CrowdSettings
from uavmec_ros.sim.crowd import Crowd
from uavmec_ros.sim.world import World


def fly(world, seconds):
    track = []
    while world.time_s < seconds:
        world.step()
        track.append((world.time_s, *world.vehicles.position[0], np.linalg.norm(world.vehicles.velocity[0])))
    return np.array(track)


def test_a_vehicle_tracks_its_trajectory_closely_but_not_exactly():
    world = World(tiny("most_served", fleet={"position_error_m": 0}))
    pad = world.vehicles.position[0]
    trajectory = fly_through(world.scenario.fleet, 0, pad + np.array([[0, 0, 0], [0, 0, 20], [200, 0, 20]]))
    world.follow(0, trajectory)
    track = fly(world, 60)
    error_m = np.linalg.norm(track[:, 1:4] - trajectory.at(track[:, 0]).position, axis=1)
    assert 0.02 < error_m.max() < 0.5
    assert error_m[-1] < 1e-4


def test_a_vehicle_cannot_teleport():
    world = World(tiny("most_served", fleet={"position_error_m": 0}))
    goal = world.vehicles.position[0] + [200, 0, 20]
    world.follow(0, Trajectory.hold(0, goal))
    track = fly(world, 60)
    assert track[:, 4].max() < 13.5
    assert np.abs(np.diff(track[:, 4])).max() / 0.05 < 9.82
    np.testing.assert_allclose(track[-1, 1:4], goal, atol=1e-3)


def test_hovering_errs_by_a_metre_and_a_step_overshoots_by_about_two_as_on_px4():
    world = World(tiny("most_served", 1, fleet={"size": 30}), steps_a_second=10)
    sites = world.vehicles.position + np.array([0, 0, 20])
    for uav, site in enumerate(sites):
        world.follow(uav, Trajectory.hold(0, site))
    fly(world, 30)
    errors_m = []
    for second in range(31, 130):
        fly(world, second)
        errors_m.append(np.linalg.norm(world.vehicles.position - sites, axis=1))
    assert np.sqrt(np.mean(np.square(errors_m))) == pytest.approx(0.95, abs=0.15)
    assert np.max(errors_m) < 2.5

    for uav, site in enumerate(sites):
        world.follow(uav, Trajectory.hold(world.time_s, site + np.array([50, 0, 0])))
    overshoots_m = np.zeros(30)
    while world.time_s < 150:
        world.step()
        overshoots_m = np.maximum(overshoots_m, world.vehicles.position[:, 0] - sites[:, 0] - 50)
    assert 1 < overshoots_m.mean() < 3


def test_the_battery_drains_by_the_rotary_wing_model_and_charges_on_the_ground():
    world = World(tiny("most_served", 1), steps_a_second=10)
    battery, pad = world.scenario.fleet.battery, world.vehicles.position[0].copy()
    assert battery.power_w(0.0) == pytest.approx(168.49 + 15)
    assert battery.power_w(10.0) == pytest.approx(126 + 15, abs=0.5)  # near the curve's lowest point
    world.follow(0, Trajectory.hold(0, pad + np.array([0, 0, 9])))
    fly(world, 100)
    assert 1 - world.vehicles.charge[0] == pytest.approx(100 * 183.5 / battery.capacity_j, rel=0.03)
    world.follow(0, Trajectory.hold(100, pad))
    fly(world, 200)
    assert world.vehicles.charge[0] == 1


def test_a_crowd_walks_at_its_speed_and_keeps_its_share_away():
    scenario = tiny("most_served", 500, crowd=CrowdSettings(speed_mps=1.5, away_share=0.3, stay_s=20))
    crowd, shares, strides = Crowd(scenario, np.random.default_rng(0)), [], []
    for _ in range(300):
        before = crowd.devices.xy
        crowd.step(1)
        shares.append(crowd.present.mean())
        strides.append(np.linalg.norm(crowd.devices.xy - before, axis=1).max())
    assert np.mean(shares) == pytest.approx(0.7, abs=0.02)
    assert max(strides) == pytest.approx(1.5)
    assert scenario.airspace.contains(crowd.devices.xy).all()
