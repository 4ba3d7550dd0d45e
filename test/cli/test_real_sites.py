"""The commands, on a site with buildings, terrain or a zone that cuts it in two."""

from pathlib import Path

import numpy as np
import pytest

from support.files import write_scenario
from support.sites import ORIGIN, write_footprints, write_raster
from uavmec_ros import load_plan, load_scenario
from uavmec_ros.cli import main
from uavmec_ros.report.plans import draw_plan

TOWN = Path(__file__).parents[2] / "config/town.yaml"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_takes_a_site_whose_plan_can_be_exported(tmp_path, capsys):
    (tmp_path / "devices.csv").write_text("x,y\n100,100\n130,300\n420,380\n")
    terrain = write_raster(tmp_path / "ground.tif", np.tile(400 + np.arange(40.0), (40, 1)))
    buildings = write_footprints(tmp_path / "town.geojson", ((200, 200, 300, 300), {"height": "150 m"}))
    init = ["init", "devices.csv", "--objective", "most_served"]
    init += ["--terrain", terrain, "--buildings", buildings]
    assert main(init) == 2
    assert "--origin" in capsys.readouterr().err

    assert main([*init, "--origin", str(ORIGIN["lat"]), str(ORIGIN["lon"])]) == 0
    scenario = load_scenario("scenario.yaml")
    assert scenario.radio.model == "line_of_sight"
    assert scenario.airspace.buildings.top_m == pytest.approx([150 + 250 / 20], abs=0.01)
    assert main(["plan", "scenario.yaml", "--margins", "--planner", "hold", "-o", "plan.json"]) == 0
    assert main(["export", "scenario.yaml", "plan.json", "-o", "missions"]) == 0
    assert "holds no building" in capsys.readouterr().err


def test_where_a_zone_cuts_the_area_the_plan_is_one_that_can_be_exported(tmp_path, capsys):
    river = [[280, -10], [320, -10], [320, 610], [280, 610]]
    devices = [[30, 100], [40, 120], [50, 140], [580, 500]]
    path = str(write_scenario(tmp_path, "most_served", devices, no_fly=[river], origin=ORIGIN, side_m=600))
    assert main(["plan", path, "--margins", "--planner", "hold", "-o", "plan.json"]) == 0
    assert "1 devices are cut off from the pads" in capsys.readouterr().err
    assert load_plan("plan.json").deployment.served.tolist() == [True, True, True, False]
    assert main(["export", path, "plan.json", "-o", "missions"]) == 0


def test_the_town_is_planned_and_drawn_with_its_blocked_links(capsys, caplog):
    assert main(["plan", str(TOWN), "--planner", "hold", "-o", "plan.json"]) == 0
    assert "not served (blocked)" in capsys.readouterr().err
    assert [record.levelname for record in caplog.records] == ["INFO"]  # the line on its table
    axes = draw_plan(load_scenario(TOWN), load_plan("plan.json")).axes[0]
    legend = {text.get_text().split(" (")[0] for text in axes.get_legend().get_texts()}
    assert legend >= {"building", "blocked", "no-fly zone"}
    assert len(axes.images) == 1
