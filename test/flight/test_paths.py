"""The geometry behind claims, against sampling."""

import numpy as np
import pytest

from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.paths import Legs, marks_m, split


def draw(rng, count):
    """Points on a coarse grid, so that legs are often parallel, at right angles, or of no length."""
    return rng.integers(0, 4, (count, 3)) * 15.0 + rng.choice([0, 3]) * rng.random((count, 3))


@pytest.mark.parametrize("seed", range(40))
def test_spans_are_exactly_where_a_path_is_too_close(seed):
    rng = np.random.default_rng(seed)
    path, starts = draw(rng, 4), draw(rng, 5)
    legs = Legs(starts, np.where(rng.random((5, 3)) < 0.5, starts, draw(rng, 5)), np.arange(5))
    spans = legs.spans(path, 16.0)
    for at_m in np.linspace(0, marks_m(path)[-1], 60)[1:-1]:
        distance_m = legs.distance_m(split(path, at_m)[1][0])
        within = set(spans.uav[(spans.enter_m <= at_m) & (at_m <= spans.leave_m)])
        assert set(np.flatnonzero(distance_m < 16 - 1e-4)) <= within
        assert not within & set(np.flatnonzero(distance_m > 16 + 1e-4))


@pytest.mark.parametrize("seed", range(10))
def test_the_distance_from_a_leg_to_a_wall_is_that_of_their_nearest_points(seed):
    rng = np.random.default_rng(seed)
    walls = Legs(*(draw(rng, 6) * [1, 1, 0] for _ in range(2)), np.arange(6))
    start, end = draw(rng, 2) * [1, 1, 0]
    sampled_m = np.min([walls.distance_m(point) for point in np.linspace(start, end, 700)], axis=0)
    np.testing.assert_allclose(
        Obstacles.legs(walls, 1).ground_m(start[None], end[None])[0], sampled_m, atol=0.06
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_stair_round_a_sloping_leg_holds_it_closely(seed):
    rng = np.random.default_rng(seed)
    legs = Legs(*rng.uniform(0, 60, (2, 1, 3)), np.zeros(1, int))
    points = rng.uniform(-10, 70, (400, 3))
    touched = Obstacles.legs(legs, 16).touch(points).any(axis=1)
    distance_m = np.array([legs.distance_m(point)[0] for point in points])
    assert touched[distance_m < 16].all()
    assert not touched[distance_m > 20].any()
