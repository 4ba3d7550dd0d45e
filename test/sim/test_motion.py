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
    world = World(tiny("most_served"))
    pad = world.vehicles.position[0]
    trajectory = fly_through(world.scenario.fleet, 0, pad + np.array([[0, 0, 0], [0, 0, 20], [200, 0, 20]]))
    world.setpoints.follow(0, trajectory)
    track = fly(world, 60)
    error_m = np.linalg.norm(track[:, 1:4] - trajectory.at(track[:, 0]).position, axis=1)
    assert 0.02 < error_m.max() < 0.5
    assert error_m[-1] < 1e-4


def test_a_vehicle_cannot_teleport():
    world = World(tiny("most_served"))
    goal = world.vehicles.position[0] + [200, 0, 20]
    world.setpoints.follow(0, Trajectory.hold(0, goal))
    track = fly(world, 60)
    assert track[:, 4].max() < 13.5
    assert np.abs(np.diff(track[:, 4])).max() / 0.05 < 9.82
    np.testing.assert_allclose(track[-1, 1:4], goal, atol=1e-3)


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
