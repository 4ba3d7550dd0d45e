import json

import numpy as np
import pytest

from support.reference import REFERENCE, needs_reference
from uavmec_ros import Objective, Origin, load_plan, load_scenario
from uavmec_ros.cli import main
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.pads import lay_out_pads

ORIGIN = Origin(lat=-37.81, lon=144.96)
QUICK = {"most_served": "hold", "lowest_latency": "kmeans_g", "deadline_mission": "greedy_deadline"}


@pytest.fixture(autouse=True)
def sensors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = ORIGIN.to_lat_lon(np.random.default_rng(0).uniform(-900, 900, (20, 2)))
    (tmp_path / "sensors.csv").write_text("lat,lon\n" + "".join(f"{lat},{lon}\n" for lat, lon in points))


def init(*options, table="sensors.csv", objective="most_served"):
    return main(["init", str(table), "--objective", objective, *options])


def write_square(path, half_m):
    ring = ORIGIN.to_lat_lon(half_m * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))[:, ::-1]
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [ring.tolist()]}))


@pytest.mark.parametrize("objective", [str(objective) for objective in Objective])
def test_the_scenario_plans_usefully_and_can_be_flown(objective):
    assert init(objective=objective) == 0
    assert main(["plan", "scenario.yaml", "--planner", QUICK.get(objective, ""), "-o", "plan.json"]) == 0
    solution = load_plan("plan.json").solution
    offloaded = solution.server >= 0 if objective == "lowest_latency" else solution.served
    assert solution.uav_ids
    assert offloaded.mean() >= 0.5
    scenario = load_scenario("scenario.yaml")
    assert scenario.airspace.contains(scenario.devices.xy).all()
    assert with_margins(scenario).airspace.contains(lay_out_pads(scenario)).all()


def test_the_fleet_grows_with_the_tables_own_tasks(tmp_path):
    sizes = []
    for rate_hz in (1, 500):
        (tmp_path / "t.csv").write_text("x,y,rate_hz\n" + "".join(f"{x},0,{rate_hz}\n" for x in range(20)))
        assert init("--force", table="t.csv", objective="fewest_uavs") == 0
        sizes.append(load_scenario("scenario.yaml").fleet.size)
    assert sizes[0] <= 2 < 10 <= sizes[1]


def test_a_large_mission_gets_a_shorter_search(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in range(200)))
    assert init(table="t.csv", objective="deadline_mission") == 0
    assert load_scenario("scenario.yaml").planners["auto"]["effort"] < 1


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    (tmp_path / "scenario.yaml").write_text("mine")
    assert init() == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "scenario.yaml").read_text() == "mine"
    assert init("--force", "-o", "sensors.csv") == 2
    assert init("--force") == 0
    assert len(load_scenario("scenario.yaml").devices) == 20


@pytest.mark.parametrize("name", ["a: b #1.csv", "~x.csv", "no", "1e3", "cafe\u0301 📡.csv"])
@pytest.mark.parametrize("folder", [".", "new/deeper", "link"])
def test_the_table_is_found_from_wherever_the_scenario_is(name, folder, tmp_path, monkeypatch):
    (tmp_path / "far/away").mkdir(parents=True)
    (tmp_path / "link").symlink_to("far/away")
    (tmp_path / name).write_text("x,y\n1,2\n")
    assert init("-o", f"{folder}/s.yaml", table=name) == 0
    monkeypatch.chdir("/")
    assert len(load_scenario(tmp_path / folder / "s.yaml").devices) == 1


def test_named_columns_are_kept_in_the_scenario(tmp_path):
    (tmp_path / "t.csv").write_text("id;N, deg;E;deadline_ms\na;-37,81;144,96;5\na;-37,82;144,97;5\n")
    columns = ["--column", "lat=N, deg", "--column", "lon=E", "--column", "id=", "--ignore", "deadline_ms"]
    assert init(*columns, table="t.csv") == 0
    scenario = load_scenario("scenario.yaml")
    assert scenario.devices.ids == ("d1", "d2")
    assert scenario.origin.lat == pytest.approx(-37.815)


@pytest.mark.parametrize("objective", ["fewest_uavs", "deadline_mission"])
def test_zone_files_make_the_airspace(objective, tmp_path):
    write_square(tmp_path / "area.geojson", 1000)
    write_square(tmp_path / "zone.geojson", 300)
    assert (
        init("--area", "area.geojson", "--no-fly", "zone.geojson", "-o", "a/s.yaml", objective=objective) == 0
    )
    assert load_scenario("a/s.yaml").airspace.free.area == pytest.approx(2000**2 - 600**2, rel=1e-4)


@pytest.mark.parametrize(("options", "devices"), [([], 600), (["--scale", "0.01"], 30)])
def test_counts_become_a_trace_of_a_size_that_can_be_planned(options, devices, tmp_path):
    (tmp_path / "t.csv").write_text("time_s,id,x,y,count\n0,a,0,0,10\n60,a,0,0,3000\n")
    assert init(*options, table="t.csv") == 0
    assert load_scenario("scenario.yaml").trace.peaks.sum() == devices


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("a,b\n1,2\n", [], "--column ROLE=TITLE"),
        (
            "lat,lon\n144.9,-37.8\n",
            [],
            "t.csv:2: latitude 144.9, longitude -37.8 is impossible; they look swapped",
        ),
        ("x,y\n1,2\n", ["--column", "latt=x"], "did you mean 'lat'?"),
        ("x,y\n1,2\n", ["--area", "t.csv"], "--origin"),
        ("x,y\n1,2\n", ["--scale", "2"], "--scale"),
        ("lat,lon\n1,2\n", ["--no-fly", "absent.json"], "no such file"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(rows, options, words, tmp_path, capsys):
    (tmp_path / "t.csv").write_text(rows)
    assert init(*options, table="t.csv") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "scenario.yaml").exists()


@needs_reference
@pytest.mark.parametrize("table", sorted(REFERENCE.glob("data/*.csv")), ids=lambda path: path.stem)
def test_public_files_work_as_they_are(table):
    assert init(table=table) == 0
    scenario = load_scenario("scenario.yaml")
    rows = len(scenario.devices) if scenario.trace is None else len(scenario.trace.time_s)
    assert rows == len(table.read_text().splitlines()) - 1
    assert (scenario.trace is not None) == ("crowd" in table.name)
