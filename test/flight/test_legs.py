import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from support.scenarios import tiny
from uavmec_ros import Deployment, InputError
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.matching import match_uavs
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.setpoints import Setpoints


def test_a_long_leg_takes_the_time_of_a_trapezoid():
    leg = fly_through(tiny("most_served").fleet, 5, np.array([[0, 0, 50], [100, 0, 50.0]]))
    assert leg.end_s == pytest.approx(5 + 100 / 10 + 10 / 3)
    np.testing.assert_allclose(leg.at([0, 99]).position, [[0, 0, 50], [100, 0, 50]], atol=1e-9)
    np.testing.assert_array_equal(leg.at([0, 99]).acceleration, 0)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6))
def test_legs_are_smooth_and_within_the_limits(seed):
    fleet, rng = tiny("most_served").fleet, np.random.default_rng(seed)
    points = rng.uniform(0, rng.choice([1, 200]), (4, 3))
    trajectory = fly_through(fleet, 0, points)
    times = np.linspace(0, trajectory.end_s, 2000)
    position, velocity, acceleration = trajectory.at(times)
    np.testing.assert_allclose(trajectory.goal, points[-1], atol=1e-6)
    np.testing.assert_allclose(np.gradient(position, times, axis=0), velocity, atol=3 * times[1])
    assert np.linalg.norm(velocity, axis=1).max() <= fleet.max_speed_mps + 1e-9
    assert (
        -fleet.max_descent_mps - 1e-9
        <= velocity[:, 2].min()
        <= velocity[:, 2].max()
        <= fleet.max_climb_mps + 1e-9
    )
    assert np.linalg.norm(acceleration, axis=1).max() <= fleet.accel_mps2 + 1e-9


def test_the_fleet_sampler_agrees_with_each_trajectory():
    fleet, starts = tiny("most_served").fleet, np.array([[0, 0, 0], [9, 9, 0.0]])
    trajectory, setpoints = (
        fly_through(fleet, 2, np.array([starts[1], [9, 9, 9], [60, 0, 9]])),
        Setpoints(starts),
    )
    setpoints.follow(1, trajectory)
    for time_s in np.arange(0, 20, 0.37):
        np.testing.assert_allclose(
            setpoints.at(time_s).position, [starts[0], trajectory.at(time_s).position], atol=1e-9
        )


def test_pads_are_laid_out_apart_and_in_the_airspace():
    scenario = tiny("most_served", fleet={"size": 50}, no_fly=[(250, 250, 350, 350)])
    pads = lay_out_pads(scenario)
    gaps = np.linalg.norm(pads[:, None] - pads, axis=2) + np.diag(np.full(50, np.inf))
    assert gaps.min() >= scenario.fleet.min_separation_m
    assert scenario.airspace.contains(pads).all()
    with pytest.raises(InputError, match="no room for 50 pads"):
        lay_out_pads(tiny("most_served", fleet={"size": 50}, side_m=30))


def test_the_nearest_uav_of_the_same_cpu_takes_each_site():
    scenario = tiny("most_served", [[0, 0], [500, 0]], fleet={"cpu_hz": [1e10, 2e10, 1e10]})
    deployment = Deployment.of(scenario, [0, 2], [[0, 0, 50], [500, 0, 50]], [0, 1])
    matched = match_uavs(scenario, deployment, np.array([[490, 0, 50], [0, 0, 50], [90, 0, 50.0]]))
    assert matched.assignments() == {"d1": ("uav_3", "uav_3"), "d2": ("uav_1", "uav_1")}
    assert matched.positions[:, 0].tolist() == [500, 0]
