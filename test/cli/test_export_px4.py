import dataclasses
import json

import numpy as np
import pytest
import shapely
from shapely import box

from support.files import write_scenario
from uavmec_ros import Airspace, Deployment, Origin, load_plan, load_scenario, save_plan, solve
from uavmec_ros.cli import main
from uavmec_ros.files.exports.fence import exact_fence
from uavmec_ros.files.exports.qgc import MavCommand
from uavmec_ros.files.exports.qgc_fence import geofence

HOME = {"lat": -37.81, "lon": 144.96}
ORIGIN = Origin(**HOME)
WALL = [[250, 100], [300, 100], [300, 500], [250, 500]]
MAST = {"id": "mast", "position": [50, 50, 25], "cpu_hz": 1e10, "range_m": 60}


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hovering(folder, site=(500, 300, 50), fleet=None, **keys):
    """uav_2 serves d1 from behind a wall, a mast serves d2, and d3 is left out."""
    keys = {"origin": HOME, "no_fly": [WALL], "base_stations": [MAST], **keys}
    fleet = {"pads": [[100, 200], [100, 300], [100, 400]], **(fleet or {})}
    path = write_scenario(folder, "most_served", [[400, 300], [50, 60], [0, 590]], fleet=fleet, **keys)
    scenario = load_scenario(path)
    solution = Deployment.of(scenario, [1], [site], [0, 1, -1])
    plan = dataclasses.replace(solve(scenario, "hold"), solution=solution, unserved={"d3": "range"})
    save_plan(plan, "plan.json")
    return scenario


def export(*options):
    return main(["export", "scenario.yaml", "plan.json", "-o", "out", *options])


def flown(path):
    """Each command that has a place, with that place, the speed on the way there, and the hold."""
    speed, rows = None, []
    items = json.loads(path.read_text())["mission"]["items"]
    assert [item["doJumpId"] for item in items] == list(range(1, len(items) + 1))
    for item in items:
        first, second, _, _, lat, lon, height = item["params"]
        if item["command"] == MavCommand.CHANGE_SPEED:
            speed = second
        else:
            assert (item["frame"], item["Altitude"]) == (3, height)
            rows.append((item["command"], [*ORIGIN.to_map(lat, lon), height], speed, first))
    commands, points, speeds, holds = zip(*rows, strict=True)
    return list(commands), np.array(points), speeds, holds


def features(folder):
    found = {}
    for feature in json.loads((folder / "out/plan.geojson").read_text())["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        found.setdefault(feature["properties"]["kind"], []).append((shape, feature["properties"]))
    return found


def test_px4_mission_goes_round_the_zone_loiters_and_lands_at_home(tmp_path, capsys):
    scenario = hovering(tmp_path)
    assert export("--loiter", "90") == 0
    assert "separation between UAVs is NOT kept in transit" in capsys.readouterr().err
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["plan.geojson", "uav_2.plan"]
    commands, points, speeds, holds = flown(tmp_path / "out/uav_2.plan")
    assert commands == [22, 16, 16, 19, 16, 16, 16, 21]
    expected = [[100, 300, 50], [500, 300, 50], [100, 300, 50], [100, 300, 0]]
    assert points[[0, 3, -2, -1]] == pytest.approx(np.array(expected), abs=1e-3)
    assert (speeds[1], holds[3]) == (10, 90)
    assert scenario.airspace.shrunk(3).covers(points[:-1], points[1:]).all()


def test_px4_loiter_leaves_the_battery_its_reserve(tmp_path):
    battery = hovering(tmp_path).fleet.battery
    assert export() == 0
    _, points, _, holds = flown(tmp_path / "out/uav_2.plan")
    flight_s = sum(holds) + np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / 10
    assert 0.6 < flight_s * battery.power_w(0.0) / battery.capacity_j < 1 - battery.reserve


def test_px4_export_warns_of_a_site_on_the_fence_and_of_old_missions(tmp_path, capsys):
    hovering(tmp_path, site=(300, 300, 50))
    (tmp_path / "out").mkdir()
    (tmp_path / "out/uav_3.plan").write_text("old")
    assert export() == 0
    error = capsys.readouterr().err
    assert "sets off its failsafe: uav_2" in error
    assert "still in out: uav_3.plan" in error


def test_px4_plan_with_margins_keeps_off_the_fence(tmp_path, capsys):
    write_scenario(
        tmp_path, "lowest_latency", [[255, 300]], origin=HOME, no_fly=[WALL], fleet={"pads": [99, 99]}
    )
    for options, warned in (([], True), (["--margins"], False)):
        assert main(["plan", "scenario.yaml", "--planner", "kmeans_g", "-o", "plan.json", *options]) == 0
        assert export() == 0
        assert ("of the fence" in capsys.readouterr().err) == warned


def test_px4_export_has_geojson_of_the_whole_plan(tmp_path):
    hovering(tmp_path, no_fly=[WALL[::-1]])
    assert export() == 0
    found = features(tmp_path)
    assert found.keys() == {"area", "no_fly", "base_station", "pad", "uav", "route", "device"}
    assert all(found[kind][0][0].exterior.is_ccw for kind in ("area", "no_fly"))
    [(site, uav)] = found["uav"]
    assert ORIGIN.to_map(site.y, site.x) == pytest.approx([500, 300], abs=0.01)
    assert uav == {"kind": "uav", "id": "uav_2", "height_m": 50}
    servers = [(device["server"], device["reason"]) for _, device in found["device"]]
    assert servers == [("uav_2", None), ("mast", None), (None, "range")]


def test_px4_mission_follows_a_path_with_its_speeds_and_holds(tmp_path):
    mission = {"duration_s": 120, "slot_s": 1, "capacitance": 1e-28}
    fleet = {"size": 1, "pads": [200, 150], "max_speed_mps": 10, "max_accel_mps2": 3}
    keys = {"origin": HOME, "no_fly": [WALL], "mission": mission, "task": {"deadline_s": 90, "cpu_hz": 1e7}}
    scenario = load_scenario(write_scenario(tmp_path, "deadline_mission", [[400, 150]], fleet=fleet, **keys))
    save_plan(solve(scenario, "greedy_deadline"), "plan.json")
    assert export() == 0
    commands, points, speeds, holds = flown(tmp_path / "out/uav_1.plan")
    [path] = load_plan("plan.json").solution.paths
    assert (commands[0], commands[-1]) == (MavCommand.TAKEOFF, MavCommand.LAND)
    assert shapely.hausdorff_distance(shapely.LineString(points), shapely.LineString(path)) < 0.51
    assert scenario.airspace.covers(points[:-1], points[1:]).all()
    legs_s = np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1) / speeds[1:]
    assert sum(holds) > 0
    assert legs_s.sum() + sum(holds) == pytest.approx(119, abs=0.5)
    assert "uav_1" in features(tmp_path)["device"][0][1]["servers"]


RING = box(100, 100, 400, 400) - box(150, 150, 200, 200) - box(250, 250, 350, 350)


@pytest.mark.parametrize(
    "airspace",
    [
        Airspace(box(0, 0, 600, 600), [shapely.Polygon(WALL), box(500, 500, 700, 700)]),
        Airspace(RING),
        Airspace(box(0, 0, 600, 600), [RING]),
        Airspace(
            RING | box(500, 0, 600, 90) | box(280, 280, 320, 320),
            [box(0, 0, 120, 120) | box(520, 9, 530, 20)],
        ),
    ],
    ids=["zones", "holes", "zone with holes", "islands"],
)
def test_px4_fence_reads_back_as_the_same_airspace(airspace, tmp_path):
    fence = geofence(exact_fence(airspace), ORIGIN)
    (tmp_path / "fence.plan").write_text(json.dumps({"geoFence": fence}))
    read = load_scenario(write_scenario(tmp_path, "most_served", origin=HOME, area="fence.plan")).airspace
    assert read.free.symmetric_difference(airspace.free).area < 1e-3
    assert read.free.length == pytest.approx(airspace.free.length)  # no crack between two pieces
    assert sum(polygon["inclusion"] for polygon in fence["polygons"]) == 1
    for ring in (np.array(polygon["polygon"]) for polygon in fence["polygons"]):
        assert not shapely.LinearRing(ring[:, ::-1]).is_ccw


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"origin": None}, [], "scenario.yaml: origin: is required to export"),
        (
            {"site": (280, 300, 50)},
            [],
            "plan.json: does not fit scenario.yaml: it breaks the rules: uav_2 leaves",
        ),
        ({}, ["--devices", "other.csv"], "the plan is for another scenario"),
        ({"no_fly": [[[250, -9], [300, -9], [300, 609], [250, 609]]]}, [], "uav_2 has no way"),
        ({"fleet": {"battery": {"capacity_wh": 10}}}, [], "fleet.battery: lets uav_2 stay 0 s"),
        ({}, ["--loiter", "9000"], "shorter --loiter"),
    ],
)
def test_px4_export_refuses_with_the_cause_and_writes_nothing(keys, options, words, tmp_path, capsys):
    hovering(tmp_path, **keys)
    (tmp_path / "other.csv").write_text("id,x,y\nkiosk,1,2\n")
    assert export(*options) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
