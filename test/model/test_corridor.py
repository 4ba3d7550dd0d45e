"""Routes round and over buildings, along the ground, and among very many corners."""

import numpy as np
import pytest
import shapely

from support.sites import RIDGE, along, building_distance_m, random_site, site
from uavmec_ros import Airspace
from uavmec_ros.model.arrays import marks_m
from uavmec_ros.model.site import routing
from uavmec_ros.model.site.corridor import Corridor
from uavmec_ros.model.site.routing import Router

WEST, EAST = np.array([100.0, 300, 40]), np.array([500.0, 300, 40])


def test_a_route_goes_over_a_house_and_round_a_tower():
    over = Corridor(site([(280, 200, 320, 400, 60)]), 40, 100).route(WEST, EAST)
    assert np.ptp(over[:, 1]) == 0
    assert 70 <= over[:, 2].max() <= 80
    round_it = Corridor(site([(280, 200, 320, 400, 95)]), 40, 100).route(WEST, EAST)
    assert np.ptp(round_it[:, 2]) == 0
    assert 110 <= np.ptp(round_it[:, 1]) <= 113


@pytest.mark.parametrize(("floor_m", "ceiling_m", "heights_m"), [(0, 70, (70, 80)), (55, np.inf, (40, 55))])
def test_a_route_passes_a_zone_that_cuts_the_area_over_or_under(floor_m, ceiling_m, heights_m):
    corridor = Corridor(site(zones=[(280, -10, 320, 610, floor_m, ceiling_m)]), 40, 100)
    points = along(corridor.route(WEST, EAST + np.array([0, 0, 30])))
    crossing_m = points[np.abs(points[:, 0] - 300) < 20, 2]
    assert heights_m[0] <= crossing_m.min() <= crossing_m.max() <= heights_m[1]


def test_no_route_passes_where_two_zones_leave_no_room():
    zones = [(280, -10, 320, 610, 0, 70), (300, -10, 340, 610, 60, np.inf)]
    assert Corridor(site(zones=zones), 40, 100).route(WEST, EAST) is None


def test_a_route_follows_the_ground_with_few_bends():
    route = Corridor(site(ground=RIDGE), 40, 60).route(RIDGE.above(WEST, 40), RIDGE.above(EAST, 40))
    heights_m = RIDGE.height_m(along(route))
    assert 39.5 <= heights_m.min() <= heights_m.max() <= 60.5
    assert len(route) <= 8


@pytest.mark.parametrize("seed", range(6))
def test_every_route_keeps_the_clearance_the_zones_and_the_band(seed):
    airspace = random_site(seed)
    corridor = Corridor(airspace, 30, 100)
    rng = np.random.default_rng(seed)
    ends = corridor.above(rng.uniform(0, 600, (15, 2, 2)), rng.uniform(30, 100, (15, 2)))
    routes = [route for pair in ends if (route := corridor.route(*pair)) is not None]
    assert len(routes) >= 13
    points = np.vstack([along(route, 1.0) for route in routes])
    heights_m = airspace.ground.height_m(points)
    assert 29.5 <= heights_m.min() <= heights_m.max() <= 100.5
    for zone, (floor_m, ceiling_m) in airspace.zones:
        inside_m = heights_m[shapely.contains_xy(zone, points[:, 0], points[:, 1])]
        assert not np.any((inside_m > floor_m) & (inside_m < ceiling_m))
    if airspace.buildings is not None:
        assert building_distance_m(airspace.buildings, points).min() >= 10 - 1e-6
    assert all(airspace.covers(route[:-1], route[1:]).all() for route in routes)


def parks(count, seed, quad_segs):
    rng = np.random.default_rng(seed)
    return shapely.buffer(
        shapely.points(rng.uniform(0, 2000, (count, 2))), rng.uniform(20, 70, count), quad_segs=quad_segs
    )


def test_a_route_on_a_mesh_is_nearly_the_shortest(monkeypatch):
    airspace = Airspace(shapely.box(0, 0, 2000, 2000), [*parks(25, 0, 2), shapely.box(900, 300, 950, 1700)])
    ends = airspace.sample(np.random.default_rng(0), 60).reshape(-1, 2, 2)
    lengths_m = []
    for most in (0, 10**6):
        monkeypatch.setattr(routing, "MAX_EXACT_CORNERS", most)
        router = Router(airspace)
        lengths_m.append([marks_m(router.route(*pair))[-1] for pair in ends])
    ratios = np.divide(*lengths_m)
    assert 1 - 1e-9 <= ratios.min() <= ratios.mean() < 1.02
    assert ratios.max() < 1.15


def test_among_many_corners_a_route_is_found_just_where_there_is_one():
    airspace = Airspace(shapely.box(0, 0, 2000, 2000), [*parks(200, 1, 8), shapely.box(1500, -1, 1510, 2001)])
    assert len(airspace.edges) > 4000
    router = Router(airspace)
    parts = shapely.get_parts(airspace.free)
    for start, goal in airspace.sample(np.random.default_rng(0), 40).reshape(-1, 2, 2):
        joined = (shapely.intersects_xy(parts, *start) & shapely.intersects_xy(parts, *goal)).any()
        route = router.route(start, goal)
        assert (route is not None) == joined
        assert route is None or airspace.covers(route[:-1], route[1:]).all()
