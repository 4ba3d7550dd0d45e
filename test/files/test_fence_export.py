"""An exported fence fits PX4, holds its UAV's route, and allows nothing outside the airspace."""

import dataclasses
import json

import numpy as np
import pyproj
import pytest
import shapely
from shapely import Point, affinity, box

from support.files import write_scenario
from uavmec_ros import Airspace, Deployment, Devices, InputError, Origin, load_scenario, solve
from uavmec_ros.files.exports.bundle import export_plan

ORIGIN = Origin(lat=1.3, lon=103.8)  # near the equator, PX4's sphere is farthest from WGS 84
SPHERE = pyproj.Geod(a=6_371_000, b=6_371_000)
FIELD = box(0, 0, 600, 600)
MARGIN_M = 3


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """Exports a plan in which each UAV flies from a pad to a site. Returns the .plan files and warnings."""
    base = load_scenario(write_scenario(tmp_path_factory.mktemp("base"), "most_served", [[0, 0]]))
    template = solve(base, "hold")

    def export(airspace, pads, sites, origin=ORIGIN):
        fleet = dataclasses.replace(base.fleet, size=len(pads), cpu_hz=1e10, pads=[list(p) for p in pads])
        scenario = dataclasses.replace(base, airspace=airspace, fleet=fleet, origin=origin)
        scenario = scenario.with_devices(Devices.at(sites))
        uavs = range(len(pads))
        solution = Deployment.of(scenario, uavs, [[*site, 50] for site in sites], uavs)
        result = export_plan(scenario, dataclasses.replace(template, solution=solution))
        plans = [json.loads(result.files[f"{uav}.plan"]) for uav in fleet.ids]
        return plans, "\n".join(result.warnings)

    return export


def px4_allows(fence, xy):
    """As PX4 decides it: polygons are straight in degrees, and circles lie on a sphere."""
    lat, lon = ORIGIN.to_lat_lon(xy).T
    allowed = np.ones(len(xy), bool)
    for item in fence["polygons"]:
        polygon = shapely.Polygon(item["polygon"])
        assert polygon.is_valid
        allowed &= shapely.contains_xy(polygon, lat, lon) == item["inclusion"]
    for item in fence["circles"]:
        centre_lat, centre_lon = np.broadcast_to(item["circle"]["center"], (len(xy), 2)).T
        _, _, distance_m = SPHERE.inv(centre_lon, centre_lat, lon, lat)
        allowed &= (distance_m < item["circle"]["radius"]) == item["inclusion"]
    return allowed


def along(shape):
    """A point for each metre of a line, or of a polygon's edge."""
    return shapely.get_coordinates(shapely.segmentize(shape, 1))


def route_of(plan):
    places = [item["params"][4:6] for item in plan["mission"]["items"] if "Altitude" in item]
    return shapely.LineString(ORIGIN.to_map(*np.transpose(places)))


def assert_safe(plan, airspace, margin_m=MARGIN_M):
    fence = plan["geoFence"]
    assert sum(len(item["polygon"]) for item in fence["polygons"]) + len(fence["circles"]) <= 63
    # With one inclusion, it does not matter whether PX4 unites or intersects them.
    assert sum(item["inclusion"] for item in fence["polygons"] + fence["circles"]) == 1
    grid = np.mgrid[-50:650:10.0, -50:650:10.0].reshape(2, -1).T + 0.5
    outside = np.vstack([along(airspace.free.buffer(0.01)), grid[~airspace.contains(grid)]])
    assert not px4_allows(fence, outside).any()
    route = route_of(plan)
    assert px4_allows(fence, along(route)).all()
    rims = shapely.buffer(shapely.points(along(route)), margin_m - 0.05, quad_segs=3)
    assert px4_allows(fence, shapely.get_coordinates(rims)).all()


def disc(x, y, radius_m):
    return Point(x, y).buffer(radius_m, quad_segs=12)


def blob(rng, centre, radius_m, corners):
    """A ragged, star-shaped polygon."""
    angles = (np.arange(corners) + rng.uniform(0, 0.4, corners)) * 2 * np.pi / corners
    radii_m = radius_m * rng.uniform(0.7, 1, corners)
    return shapely.Polygon(centre + radii_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def test_round_zones_are_circles_and_the_route_keeps_its_margin_from_them(export):
    airspace = Airspace(FIELD, [disc(200, 290, 60), disc(400, 310, 60)])
    [plan], warnings = export(airspace, [(50, 300)], [(550, 300)])
    assert_safe(plan, airspace)
    assert [len(item["polygon"]) for item in plan["geoFence"]["polygons"]] == [4]
    assert [item["version"] for item in plan["geoFence"]["circles"]] == [1, 1]
    assert "100 corners became 6 items, with circles for 2 of its outlines; it allows 99.7%" in warnings
    assert "failsafe" not in warnings


def test_a_round_area_is_a_circle_and_reads_back_no_larger(export, tmp_path):
    airspace = Airspace(disc(300, 300, 290), [disc(300, 300, 50)])
    [plan], _ = export(airspace, [(100, 300)], [(500, 300)])
    assert_safe(plan, airspace)
    assert plan["geoFence"]["polygons"] == []
    (tmp_path / "uav_1.plan").write_text(json.dumps(plan))
    keys = {"origin": dataclasses.asdict(ORIGIN), "area": "uav_1.plan"}
    read = load_scenario(write_scenario(tmp_path, "most_served", **keys)).airspace
    assert airspace.free.covers(read.free)
    assert read.free.area > 0.97 * airspace.free.area


def test_a_round_zone_stays_a_polygon_if_its_circle_would_take_in_a_site(export):
    airspace = Airspace(FIELD, [disc(300, 300, 100), disc(100, 100, 30)])
    [plan], warnings = export(airspace, [(550, 300)], [(400.5, 300)])
    assert_safe(plan, airspace, margin_m=0.4)
    assert len(plan["geoFence"]["circles"]) == 1
    assert "sets off its failsafe: uav_1" in warnings


@pytest.mark.parametrize(("corners", "simplified"), [(59, False), (60, True)])
def test_a_fence_is_simplified_only_beyond_63_items(export, corners, simplified):
    far_away = box(900, 900, 950, 950)
    airspace = Airspace(FIELD, [blob(np.random.default_rng(0), [300, 300], 100, corners), far_away])
    [plan], warnings = export(airspace, [(50, 50)], [(550, 50)])
    assert_safe(plan, airspace)
    assert sum(len(item["polygon"]) for item in plan["geoFence"]["polygons"]) == 63
    assert ("simplified" in warnings) == simplified


def test_uavs_among_many_zones_get_a_fence_each(export):
    houses = [box(x, y, x + 20, y + 20) for x in range(40, 560, 60) for y in range(40, 560, 60)]
    airspace = Airspace(FIELD, houses)
    plans, warnings = export(airspace, [(20, 20), (580, 580)], [(200, 200), (440, 380)])
    for plan in plans:
        assert_safe(plan, airspace)
    assert "each UAV has a simplified fence of its own" in warnings


def test_uavs_on_two_ragged_islands_stay_on_them(export):
    rng = np.random.default_rng(0)
    airspace = Airspace(blob(rng, [140, 300], 130, 40) | blob(rng, [450, 300], 130, 40))
    plans, _ = export(airspace, [(100, 300), (420, 300)], [(180, 320), (480, 270)])
    for plan in plans:
        assert_safe(plan, airspace)


def test_a_route_that_hugs_too_many_corners_keeps_half_its_margin_with_a_warning(export):
    pond = affinity.scale(Point(300, 0).buffer(250, quad_segs=48), 1, 2)
    airspace = Airspace(FIELD, [pond])
    [plan], warnings = export(airspace, [(20, 10)], [(580, 10)])
    assert_safe(plan, airspace, margin_m=MARGIN_M / 2)
    assert "within 3 m of the fence, where straying sets off its failsafe: uav_1" in warnings


def test_a_route_that_no_fence_can_hold_is_refused(export):
    from_below = [box(x, -1, x + 2, 40) for x in range(20, 560, 30)]
    from_above = [box(x, 20, x + 2, 61) for x in range(35, 560, 30)]
    slalom = Airspace(box(0, 0, 600, 60), from_below + from_above)
    with pytest.raises(InputError, match=r"no_fly: the route of uav_1 passes too many corners .* 63 items"):
        export(slalom, [(10, 30)], [(590, 30)])


@pytest.mark.parametrize(("side_m", "warned"), [(2_000, False), (10_000, True)])
def test_sides_so_long_that_px4_bends_them_are_named(export, side_m, warned):
    airspace = Airspace(box(0, 0, side_m, side_m))
    _, warnings = export(airspace, [(50, 50)], [(550, 50)], Origin(lat=47.4, lon=8.5))
    assert ("moves the longest by 2.1 m" in warnings) == warned


def random_airspace(rng):
    area = [FIELD, disc(300, 300, 300), blob(rng, [300, 300], 330, 70)][rng.integers(3)]
    zones = []
    for centre in rng.uniform(0, 600, (rng.integers(1, 12), 2)):
        radius_m = rng.uniform(5, 60)
        ragged = blob(rng, centre, radius_m, rng.integers(3, 25))
        ring = ragged - Point(centre).buffer(radius_m / 5, quad_segs=1)
        zones.append([disc(*centre, radius_m), ragged, ring][rng.integers(3)])
    return Airspace(area, zones)


@pytest.mark.parametrize("seed", range(12))
def test_any_airspace_gives_a_safe_fence(export, seed):
    rng = np.random.default_rng(seed)
    airspace = random_airspace(rng)
    roomy = shapely.get_parts(airspace.shrunk(MARGIN_M).free)
    places = Airspace(max(roomy, key=lambda part: part.area)).sample(rng, 4)
    plans, warnings = export(airspace, places[:2], places[2:])
    for plan in plans:
        assert_safe(plan, airspace)
    assert "failsafe" not in warnings
