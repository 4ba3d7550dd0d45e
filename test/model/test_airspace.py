import pickle

import numpy as np
import pytest
import shapely

from uavmec_ros import Airspace, InputError
from uavmec_ros.model.site.routing import Router

SQUARE = shapely.box(0, 0, 100, 100)
COURTYARD = Airspace(SQUARE, [shapely.box(40, 30, 60, 60)])


@pytest.mark.parametrize("airspace", [COURTYARD, pickle.loads(pickle.dumps(COURTYARD))])
def test_edges_are_inside_and_zones_are_not(airspace):
    points = [[10, 10], [40, 50], [100, 100], [50, 50], [100.01, 50]]
    assert airspace.contains(points).tolist() == [True, True, True, False, False]


def test_a_leg_is_covered_only_if_all_of_it_is_inside():
    assert COURTYARD.covers([10, 50], [[90, 50], [10, 90], [10, 50]]).tolist() == [False, True, True]
    assert not COURTYARD.covers([50, 50], [50, 50])


def test_nearest_moves_only_outside_points_and_keeps_their_height():
    moved = COURTYARD.nearest([[10, 10, 5], [42, 50, 6], [130, -5, 7]])
    np.testing.assert_allclose(moved, [[10, 10, 5], [40, 50, 6], [100, 0, 7]])


@pytest.mark.parametrize(
    "airspace", [COURTYARD, Airspace(shapely.LineString([(0, 0), (99, 99)]).buffer(0.01))]
)
def test_samples_are_inside_and_spread_out(airspace):
    points = airspace.sample(np.random.default_rng(0), 200)
    assert airspace.contains(points).all()
    assert np.ptp(points, axis=0).min() > 80


@pytest.mark.parametrize(
    ("area", "no_fly", "message"),
    [
        (shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)]), [], "area: is not a valid polygon"),
        (SQUARE, [shapely.Polygon()], r"no_fly\[0\]: encloses nothing"),
        (SQUARE, [SQUARE], "no_fly: covers the whole area"),
    ],
)
def test_an_unusable_airspace_is_refused(area, no_fly, message):
    with pytest.raises(InputError, match=message):
        Airspace(area, no_fly)


@pytest.mark.parametrize(
    ("airspace", "route"),
    [
        (Airspace(SQUARE), [[10, 50], [90, 50]]),
        (COURTYARD, [[10, 50], [40, 60], [60, 60], [90, 50]]),
        (Airspace(SQUARE - shapely.box(20, 20, 100, 100)), [[10, 90], [20, 20], [90, 10]]),
    ],
    ids=["straight", "the short way round a zone", "round a concave corner"],
)
def test_the_shortest_route(airspace, route):
    np.testing.assert_allclose(Router(airspace).route(np.array(route[0]), np.array(route[-1])), route)


@pytest.mark.parametrize("airspace", [COURTYARD, Airspace(SQUARE, [shapely.box(20, 0, 30, 100)])])
def test_no_route_leads_into_a_zone_or_across_a_wall(airspace):
    assert Router(airspace).route(np.array([10, 50]), np.array([50, 50])) is None
