import dataclasses
import json

import numpy as np
import pytest

from support.reference import CASES, needs_reference, referee_verdict
from uavmec_ros import (
    LOCAL,
    UNSERVED,
    Deployment,
    InputError,
    Mission,
    Objective,
    Plan,
    judge,
    load_plan,
    load_scenario,
    save_plan,
)
from uavmec_ros.files.plans import plan_to_json
from uavmec_ros.model.plan import Score


def plan_of(solution, objective, value=2.0, **rest):
    return Plan(
        objective=objective,
        planner="p",
        seed=3,
        solve_time_s=0.1 + 0.2,
        score=Score(value),
        solution=solution,
        **rest,
    )


def hovering():
    deployment = Deployment(
        uav_ids=("uav_2", "uav_5"),
        positions=np.array([[1 / 3, 2e-9, 50], [100, 200, 60]]),
        station_ids=("idle", "mast"),
        device_ids=('Süd "1"', "007", "c", "d"),
        home=np.array([0, 3, UNSERVED, UNSERVED]),
        server=np.array([1, 3, LOCAL, UNSERVED]),
    )
    return plan_of(deployment, Objective.MOST_SERVED, history=(1.0, 2.5), unserved={"d": "range"})


def flying(uavs=2):
    rng = np.random.default_rng(0)
    own, shared = rng.random((2, 3, 4)), rng.random((2, uavs, 3, 4))
    own[:, 2] = shared[:, :, 2] = shared[:, :1, 0] = 0
    uav_ids, served = ("uav_1", "uav_2")[:uavs], np.array([True, True, False])
    mission = Mission(uav_ids, rng.random((uavs, 4, 3)), ("a", "b", "c"), served, *own, *shared)
    return plan_of(mission, Objective.DEADLINE_MISSION, unserved={"c": "energy"})


@pytest.mark.parametrize("plan", [hovering(), flying(), flying(uavs=0)])
def test_a_plan_survives_the_round_trip_exactly(tmp_path, plan):
    save_plan(plan, tmp_path / "p.json")
    np.testing.assert_equal(dataclasses.asdict(load_plan(tmp_path / "p.json")), dataclasses.asdict(plan))


def test_each_device_has_a_line_and_zeros_are_left_out():
    assert '    {"device": "c", "home": null, "server": "local"},' in plan_to_json(hovering()).splitlines()
    content = json.loads(plan_to_json(flying()))
    assert list(content["schedule"][0]["airtime"]) == ["uav_2"]
    assert content["schedule"][2] == {"device": "c", "served": False, "reason": "energy"}
    assert "history" not in content


def edited(tmp_path, plan, edit):
    content = json.loads(plan_to_json(plan))
    edit(content)
    (tmp_path / "p.json").write_text(json.dumps(content))
    return load_plan(tmp_path / "p.json")


def test_base_stations_and_slots_need_not_be_listed(tmp_path):
    deployment = edited(tmp_path, hovering(), lambda p: p.pop("base_stations")).solution
    assert deployment.assignments() == hovering().solution.assignments()
    assert edited(tmp_path, flying(), lambda p: p.pop("slots")).solution.airtime.shape == (2, 3, 4)


@pytest.mark.parametrize(
    ("make", "edit", "message"),
    [
        (hovering, lambda p: p.update(format=2), "format: is 2"),
        (hovering, lambda p: p.pop("score"), "score: is required"),
        (hovering, lambda p: p.update(uavs=7), "uavs: expected a list"),
        (hovering, lambda p: p["uavs"][1].update(position=[1, 2]), r"uavs\[1\].position: expected \[x, y, z"),
        (hovering, lambda p: p["assignments"][0].update(home="uav_9"), r"assignments\[0\].home: 'uav_9'"),
        (hovering, lambda p: p["assignments"][0].update(device="c"), "assignments: repeated: c"),
        (flying, lambda p: p["uavs"][1]["path"].pop(), r"uavs\[1\].path: has 3 entries for 4 slots"),
        (flying, lambda p: p["schedule"][0].update(cpu_hz=[0, 0, 0, -1]), r"schedule\[0\].cpu_hz\[3\]: must"),
        (flying, lambda p: p["schedule"][0].update(airtme={}), r"schedule\[0\].airtme: .*'airtime'"),
        (flying, lambda p: p["schedule"][0].update(airtime={"uav_9": []}), r"schedule\[0\].airtime.uav_9"),
    ],
)
def test_a_malformed_plan_is_named(tmp_path, make, edit, message):
    with pytest.raises(InputError, match=f"p.json: {message}"):
        edited(tmp_path, make(), edit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"format": 1,\n', "p.json:3: is not valid JSON"),
        ('{"a": 1, "a": 2}', "'a' is repeated"),
        ("[]", "expected keys and values"),
        pytest.param("[" * 500_000, "nests too deep", id="deep"),
    ],
)
def test_a_file_that_is_no_plan(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_plan(tmp_path / "p.json")


@needs_reference
def test_the_referee_reads_a_mission(tmp_path):
    scenario = load_scenario(CASES / "mission_a60.yaml")
    count, slots = len(scenario.devices), scenario.mission.slots
    own, shared = np.zeros((count, slots)), np.zeros((1, count, slots))
    path = np.tile([*scenario.mission_pads[0], 100], (1, slots, 1))
    served = scenario.devices.deadline_s * 4e8 >= scenario.devices.cycles
    mission = Mission(("uav_1",), path, scenario.devices.ids, served, own, own + 4e8, shared, shared)
    value = judge(scenario, mission).value
    save_plan(plan_of(mission, scenario.objective, value), tmp_path / "p.json")
    assert value > 0
    assert referee_verdict(CASES / "mission_a60.yaml", tmp_path / "p.json") == {
        "value": value,
        "violations": [],
    }
