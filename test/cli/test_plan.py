import dataclasses
import json
import re
import subprocess
import sys

import pytest

from support.files import write_scenario
from support.reference import ROOT
from support.scenarios import HOVERING, tiny
from uavmec_ros import judge, load_plan, load_scenario, solve
from uavmec_ros.cli import main
from uavmec_ros.cli.plan import _report
from uavmec_ros.model.plan import Score


def uavmec(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.mark.parametrize("objective", HOVERING)
def test_the_examples_give_valid_plans(objective, tmp_path, capsys):
    scenario = ROOT / "config" / f"{objective}.yaml"
    assert uavmec("plan", scenario, "--time-limit", 0.5, "-o", tmp_path / "plan.json") == 0
    plan = load_plan(tmp_path / "plan.json")
    assert judge(load_scenario(scenario), plan.solution).violations == ()
    assert plan.summary in capsys.readouterr().err


def test_other_devices_and_a_seed_with_the_plan_on_standard_output(tmp_path, capsys):
    scenario = write_scenario(tmp_path, "most_served")
    (tmp_path / "mine.csv").write_text("id,x,y\nkiosk,10,20\n")
    assert uavmec("plan", scenario, "--devices", tmp_path / "mine.csv", "--seed", 5) == 0
    plan = json.loads(capsys.readouterr().out)
    assert (plan["seed"], plan["score"]["value"], plan["assignments"][0]["device"]) == (5, 1, "kiosk")


def test_a_partial_plan_is_written_with_exit_code_3(tmp_path, capsys):
    scenario = write_scenario(tmp_path, "fewest_uavs", [[0, 0], [5000, 5000]], fleet={"size": 1}, side_m=5000)
    assert uavmec("plan", scenario, "-o", tmp_path / "plan.json") == 3
    assert load_plan(tmp_path / "plan.json").solution.served.sum() == 1
    assert "1 not served (range): d" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["plan", "sim"])
@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        (
            {"xy": [[1, 1]], "fleet": {"max_device": 3}},
            [],
            "fleet.max_device: unknown key; did you mean 'max_devices'?",
        ),
        ({"xy": [[1, 1]]}, ["--planner", "imo"], "most_served has no planner 'imo'"),
        ({}, [], "scenario.yaml: devices: is required"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(command, keys, options, words, tmp_path, capsys):
    assert uavmec(command, write_scenario(tmp_path, "most_served", **keys), *options) == 2
    (error,) = (line for line in capsys.readouterr().err.splitlines() if not line.startswith("note: "))
    assert words in error


@pytest.mark.parametrize("option", [["--seed", "-1"], ["--time-limit", "nan"], ["--seed", "x"]])
def test_bad_options_are_named(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        uavmec("plan", "any.yaml", *option)
    assert f"argument {option[0]}" in capsys.readouterr().err


def test_planning_imports_no_ros():
    code = "import sys; from uavmec_ros.cli import main; main(sys.argv[1:]); sys.exit('rclpy' in sys.modules)"
    command = [sys.executable, "-c", code, "plan", ROOT / "config" / "most_served.yaml"]
    assert subprocess.run(command, capture_output=True).returncode == 0


def test_the_report_gives_the_gap_and_each_reason():
    left = {"a": "capacity", "b": "range", **dict.fromkeys("cdef", "capacity")}
    plan = dataclasses.replace(solve(tiny("most_served", 0)), score=Score(95, 100), unserved=left)
    assert list(_report(plan))[1:] == [
        "bound: no plan scores above 100; gap 5.0%",
        "1 not served (range): b",
        "5 not served (capacity): a, c, d and 2 more",
    ]


def test_a_trace_alone_is_planned_at_its_busiest_moment(tmp_path, capsys):
    rows = "time_s,id,x,y,count\n0,gate,50,50,2\n60,gate,50,50,7\n120,gate,50,50,1\n"
    (tmp_path / "day.csv").write_text(rows)
    assert uavmec("plan", write_scenario(tmp_path, "most_served", trace="day.csv"), "--planner", "hold") == 0
    out, error = capsys.readouterr()
    assert len(json.loads(out)["assignments"]) == 7
    assert "busiest moment: 7 devices, 60 s" in error


def test_the_columns_of_other_devices_can_be_named(tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("Name,Across,Up\nkiosk,10,20\n")
    plan = ["plan", write_scenario(tmp_path, "most_served"), "--planner", "hold"]
    devices = ["--devices", tmp_path / "mine.csv"]
    columns = ["--column", "x=Across", "--column", "y=Up", "--column", "id=Name"]
    assert uavmec(*plan, *devices) == uavmec(*plan, *columns) == 2
    assert "--column ROLE=TITLE" in capsys.readouterr().err
    assert uavmec(*plan, *devices, *columns) == 0
    assert json.loads(capsys.readouterr().out)["assignments"][0]["device"] == "kiosk"


@pytest.mark.parametrize(
    ("fleet", "words"),
    [
        (
            {"size": 1},
            r"1 site for 2\d min, or 0\.6 on average without end; 2 UAVs, with 1 spare among them,",
        ),
        ({"size": 2}, "1 site without end, which takes 2 UAVs"),
        ({"size": 2, "battery": {"charge_w": 0}}, r"1 site for 4\d min; no fleet could without end"),
    ],
)
def test_it_says_how_long_the_batteries_hold_the_plan(fleet, words, tmp_path, capsys):
    scenario = write_scenario(tmp_path, "fewest_uavs", [[100, 100]], fleet=fleet)
    assert uavmec("plan", scenario) == 0
    assert re.search(f"batteries: the fleet can hold {words}", capsys.readouterr().err)


def test_a_plan_with_pads_serves_the_crowd_that_the_batteries_reach(tmp_path, capsys):
    devices = [[200, 200]] * 5 + [[2900, 2900]] * 20
    fleet = {"size": 1, "pads": [100, 200], "battery": {"capacity_wh": 40}}
    assert uavmec("plan", write_scenario(tmp_path, "most_served", devices, fleet=fleet, side_m=3000)) == 0
    out, error = capsys.readouterr()
    assert json.loads(out)["score"]["value"] == 5
    assert "the batteries keep the sites within" in error


def test_a_plan_that_uses_the_spares_says_so(tmp_path, capsys):
    scenario = write_scenario(
        tmp_path, "most_served", [[100, 100], [550, 550]], fleet={"size": 2, "spares": 1}
    )
    assert uavmec("plan", scenario) == 0
    assert "this plan uses the spares; in flight, no more than 1 would hold" in capsys.readouterr().err
