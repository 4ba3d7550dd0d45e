import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from support.scenarios import tiny
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.mission import follow_path
from uavmec_ros.flight.separation import closest_approach_m


def test_a_crossing_between_two_knots_is_found():
    fleet = tiny("most_served").fleet
    east = fly_through(fleet, 0, np.array([[-200, 0, 50], [200, 0, 50.0]]))
    north = fly_through(fleet, 0, np.array([[0, -200, 53], [0, 200, 53.0]]))
    assert closest_approach_m([east, north], 0)[0, 1] == pytest.approx(3)
    assert closest_approach_m([east, north], east.end_s)[0, 1] > 280


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6))
def test_it_equals_the_limit_of_fine_sampling(seed):
    rng, fleet = np.random.default_rng(seed), tiny("most_served").fleet
    pair = [
        fly_through(fleet, rng.uniform(0, 5), rng.uniform(0, 30, (3, 3))),
        follow_path(rng.uniform(0, 5), 2, rng.uniform(0, 30, (5, 3))),
    ]
    times_s = np.arange(1, max(each.end_s for each in pair) + 1, 1e-3)
    sampled_m = np.linalg.norm(pair[0].at(times_s).position - pair[1].at(times_s).position, axis=1).min()
    assert sampled_m - 0.01 <= closest_approach_m(pair, 1)[0, 1] <= sampled_m + 1e-9
