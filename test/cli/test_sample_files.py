"""Small files with the layouts of public ones, and made-up values, through the commands."""

import json
import os
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
import shapely

from support.files import SAMPLES
from support.forms import write_geojson
from uavmec_ros import load_plan, load_scenario
from uavmec_ros.cli import main


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))


def init(arguments):
    return main(["init", "--objective", "most_served", "-o", "s.yaml", *shlex.split(arguments)])


def drafted(arguments):
    assert init(arguments) == 0
    return load_scenario("s.yaml")


@pytest.mark.parametrize(
    ("arguments", "times_s"),
    [
        ("walks_timestamp.csv", {"ann": [0, 60, 120], "bob": [0, 60, 120]}),
        ("walks_timestamp.csv --column time_s=timestamp", {"ann": [0, 60, 120], "bob": [0, 60, 120]}),
        ("track_row_id.csv", {"a": [0, 60, 120], "b": [10, 70, 130]}),
        ("sumo_fcd.csv", {"car0": [0, 1, 2], "car1": [1, 2]}),
        (
            "sumo_fcd.csv --column time_s=timestep_time --column x=vehicle_x --column y=vehicle_y",
            {"car0": [0, 1, 2], "car1": [1, 2]},
        ),
        ("walk_no_header.txt --column time_s=1 --column x=2 --column y=3", {"d1": [0, 30, 60]}),
        ("spaces.txt", {"cab": [0, 60]}),
        ("walk.gpx", {"walk": [0, 60]}),
    ],
)
def test_traces(arguments, times_s):
    trace = drafted(arguments).trace
    assert {
        name: trace.time_s[trace.track == index].tolist() for index, name in enumerate(trace.ids)
    } == times_s
    if "sumo" in arguments:
        assert trace.xy.tolist() == [[10, 200], [14, 200], [20, 200], [300, 20], [300, 25]]
    if "no_header" in arguments:
        assert trace.xy.tolist() == [[-120, 40], [-95, 60], [-70, 85]]


def test_counts_over_time_and_at_one_time():
    trace = drafted("counters_datetime.csv --column time_s=CountedAt --column count=People").trace
    assert [trace.count[trace.time_s == time_s].sum() for time_s in (0, 60, 120)] == [15, 42, 24]
    devices = drafted("weights.csv --column count=count --force").devices
    places = [name.split("_")[0] for name in devices.ids]
    assert [places.count(place) for place in ("square", "station", "lane")] == [120, 300, 2]
    assert 30 < np.ptp(devices.xy[:120, 0]) <= 60
    assert len(drafted("weights.csv --scale 0.5 --force").devices) == 211


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            "counters_datetime.csv",
            "CountedAt makes it a trace, but nothing in it moves; if one of People counts",
        ),
        ("national_grid.csv --origin 51.752 -1.256 --no-fly zone.geojson", "projected coordinates"),
        ("national_grid.csv", "on the command line, use --crs"),
        ("xy_degrees_3dp.csv", "look like degrees"),
        ("xy_degrees_wide.csv", "look like degrees"),
        ("xy_degrees_one_zero.csv", "look like degrees"),
        ("xy_degrees_one_zero.csv --crs EPSG:4326", "xy_degrees_one_zero.csv:5: latitude 0, longitude 0"),
        ("strays.csv --area area.geojson", "2 of its 5 rows cannot be used"),
        ("one_swapped.csv", "use --skip-bad-rows"),
        ("strays.csv --only-in-area", "needs --area"),
        ("walk_no_header.txt", "has no header, so its columns go by number (1: 0.0000000e+000, 2: -1.2"),
    ],
)
def test_refusals(arguments, words, capsys):
    assert init(arguments) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "count", "words"),
    [
        ("weights.csv", 3, "'count' is not used"),
        (
            "times_column.csv",
            2,
            "2 devices from 2 rows; id = id; position = lat, lon (WGS 84 degrees, near latitude 46.95, "
            "longitude 7.44); passed over 1 column (Times)",
        ),
        ("strays.csv --area area.geojson --only-in-area", 3, "passed over 2 rows outside the area"),
        ("strays.csv --skip-bad-rows", 3, "strays.csv:6: latitude 58.3"),
        ("one_swapped.csv --skip-bad-rows", 2, "one_swapped.csv:4: latitude 7.448"),
        ("stray_near.csv", 4, "line 5 lies up to 568 km from the other 3 rows, which span 606 m by 448 m"),
        ("stray_near.csv", 4, "a battery of 3,690 Wh"),
        ("trace_id_case.csv", 0, "'gate' and 'Gate' differ only in case"),
        (
            "devices.csv --no-fly fence.plan",
            3,
            "has 1 inclusion fence, which UAVs will not keep to; for that, give the file as --area",
        ),
    ],
)
def test_what_is_passed_over_or_odd_is_said(arguments, count, words, capsys):
    assert len(drafted(arguments).devices) == count
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "from_first_m"),
    [
        ("xy_degrees_3dp.csv --crs 4326", [[520, 555], [-781, -333]]),
        (
            "xy_degrees_wide.csv --column lon=X --column lat=Y --origin 38.901122 -77.031245",
            [[553, 489], [-96_190, 209]],
        ),
    ],
)
def test_x_and_y_as_degrees(arguments, from_first_m):
    xy = drafted(arguments).devices.xy
    np.testing.assert_allclose(xy[1:] - xy[0], from_first_m, atol=1)


def test_masts_on_a_national_grid_are_exported_where_they_stand():
    scenario = drafted("national_grid.csv --crs EPSG:27700 --origin 51.752 -1.256 --no-fly zone.geojson")
    assert np.linalg.norm(scenario.devices.xy, axis=1).max() < 1000
    assert main(["plan", "s.yaml", "--planner", "hold", "--margins", "-o", "p.json"]) == 0
    assert main(["export", "s.yaml", "p.json", "-o", "out"]) == 0
    with open("out/uav_1.plan") as file:
        assert json.load(file)["mission"]["plannedHomePosition"][:2] == pytest.approx(
            [51.752, -1.256], abs=0.01
        )


YARD, HELIPAD = (46.949, 7.442, 46.951, 7.444), (46.95055, 7.44634, 46.95145, 7.44766)


@pytest.mark.parametrize(
    ("arguments", "bounds"),
    [
        ("--no-fly ed269.json", [YARD, HELIPAD]),
        ("--no-fly ed318_circle.json", [HELIPAD]),
        ("--no-fly ed318_advisory.json", [YARD]),
        ("--no-fly zones_with_island.geojson", [YARD]),
        ("--no-fly zone.kml", [YARD]),
        ("--no-fly zone.kmz", [YARD]),
        ("--area fence.txt", [(46.94, 7.43, 46.96, 7.46)]),
    ],
)
def test_zones(arguments, bounds):
    scenario = drafted(f"devices.csv {arguments}")
    shapes = np.array(scenario.airspace.no_fly or [scenario.airspace.area])
    np.testing.assert_allclose(
        shapely.bounds(shapely.transform(shapes, scenario.origin.to_lat_lon)), bounds, atol=1e-5
    )


def test_devices_across_a_river_are_said_to_be_cut_off(capsys):
    assert init("both_banks.csv --no-fly river.geojson") == 0
    assert "devices are cut off from the pads" in capsys.readouterr().err
    assert main(["plan", "s.yaml", "--planner", "hold", "--margins", "-o", "p.json"]) == 0
    assert "devices are cut off from the pads" in capsys.readouterr().err
    assert main(["export", "s.yaml", "p.json", "-o", "out"]) == 0


def test_a_plan_among_parks_of_a_thousand_corners_is_exported(tmp_path):
    centres = [(7.4335 + 0.0065 * i, 46.9425 + 0.0045 * j) for i in range(4) for j in range(4)]
    write_geojson(
        tmp_path / "parks.geojson", shapely.buffer(shapely.points(centres), 0.001, quad_segs=16), {}
    )
    assert init(f"devices.csv --area area.geojson --no-fly {tmp_path}/parks.geojson") == 0
    assert main(["plan", "s.yaml", "--planner", "hold", "--margins", "-o", "p.json"]) == 0
    assert main(["export", "s.yaml", "p.json", "-o", "out"]) == 0
    assert os.path.exists("out/uav_1.plan")


def test_every_command_says_once_what_it_took_its_table_for_and_takes_the_options(capsys):
    drafted("devices.csv")
    other = ["--devices", "one_swapped.csv", "--skip-bad-rows"]
    for command, line in [
        (["plan", "s.yaml", "--planner", "hold", "-o", "p.json"], "devices.csv: 3 devices from 3 rows"),
        (["plot", "s.yaml", "p.json", "-o", "p.png"], "devices.csv: 3 devices from 3 rows"),
        (
            ["plan", "s.yaml", "--planner", "hold", "-o", "p.json", *other],
            "one_swapped.csv: 2 devices from 2 rows",
        ),
        (["export", "s.yaml", "p.json", "-o", "out", *other], "one_swapped.csv: 2 devices from 2 rows"),
    ]:
        capsys.readouterr()
        assert main(command) == 0
        assert capsys.readouterr().err.count(f"note: {line}") == 1
    assert main(["plan", "s.yaml", "--crs", "map"]) == 2


def test_a_plan_with_accents_is_written_in_an_ascii_locale(tmp_path):
    drafted("devices.csv")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [
        sys.executable,
        "-m",
        "uavmec_ros.cli",
        "plan",
        "s.yaml",
        "--devices",
        "accent.csv",
        "--planner",
        "hold",
    ]
    (tmp_path / "p.json").write_bytes(subprocess.check_output(command, env=os.environ | locale))
    assert load_plan(tmp_path / "p.json").solution.device_ids == ("Zoë", "b")
