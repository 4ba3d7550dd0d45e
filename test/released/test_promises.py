"""What each release offered is still offered, and what it stored still opens.

Each folder here was written by the commit that it is named after. Never write one again: it stands for the
programs and the files that users already have. The nodes' part is in test/nodes/test_released_nodes.py.
"""

import dataclasses
import json
from pathlib import Path

import pytest

from support.files import write_scenario
from support.surface import surface
from uavmec_ros import judge, load_plan, load_scenario, save_plan
from uavmec_ros.bags import read_recording
from uavmec_ros.cli import main
from uavmec_ros.nodes.launch import description

HERE = Path(__file__).parent


def released(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


@released("surface.txt")
def test_every_name_argument_flag_and_message_is_still_there(path):
    assert set(path.read_text().splitlines()) - surface() == set()


@released("launch.txt")
def test_every_launch_argument_is_still_there(path):
    for launch, argument in map(str.split, path.read_text().splitlines()):
        assert argument in [field.name for field in dataclasses.fields(getattr(description, launch))]


@released("*/plan.json")
def test_a_stored_plan_opens_whole_and_keeps_its_score_in_its_scenario(path, tmp_path):
    stored, plan = json.loads(path.read_text()), load_plan(path)
    verdict = judge(load_scenario(path.with_name("scenario.yaml")), plan.solution)
    assert verdict.violations == ()
    assert verdict.value == pytest.approx(stored["score"]["value"], rel=1e-12)
    save_plan(plan, tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert {key: again[key] for key in stored} == stored


@released("islands/uav_1.plan")
def test_an_exported_fence_gives_back_every_part_of_its_area(path, tmp_path):
    """`islands.geojson` is the area that it was exported for."""
    keys = {"origin": {"lat": 47.4, "lon": 8.5}}
    fenced, drawn = (
        load_scenario(write_scenario(tmp_path, "most_served", area=str(area), **keys)).airspace.free
        for area in (path, path.with_name("islands.geojson"))
    )
    assert len(fenced.geoms) == 3
    assert fenced.symmetric_difference(drawn).area < 1e-3


@released("bag.mcap")
def test_a_stored_bag_is_reported_and_replayed_with_nothing_skipped(path, tmp_path, capsys):
    assert main(["report", str(path), "-o", str(tmp_path / "page.html")]) == 0
    assert main(["replay", str(path), "--planner", "hold"]) == 0
    assert "skipped" not in capsys.readouterr().err


def test_the_bag_of_format_1_opens_whole():
    recording = read_recording(HERE / "7a1b863/bag.mcap")
    scenario = recording.scenario
    assert recording.notes == []
    assert (scenario.trace.ids, scenario.base_stations[0].id) == (("a", "b"), "mast")
    assert (len(scenario.airspace.no_fly), scenario.faults[0].kind) == (1, "battery_drop")
    assert recording.devices.at(recording.end_s).ids == ("a", "b")
    assert recording.plans[0].plan.planner == "hold"
    assert all([recording.services, recording.flight_states, len(recording.uavs["uav_1"].charges)])
