import numpy as np
import pytest

from support.bags import Script, stamp
from support.scenarios import tiny
from uavmec_ros.bags import read_recording
from uavmec_ros.bags.replay import RecordedCrowd, Replay
from uavmec_ros.cli import main
from uavmec_ros.model.faults import Fault

PLACES = {"a": (500, 500), "b": (510, 500), "c": (500, 510)}
SITE = (505, 505, 50)


def hovering_bag(folder, planner="hold", **keys):
    """The plan and the associations are sent once, at 2 s. The UAV is there at 100 s, `late` at 115 s."""
    script = Script(tiny("most_served", [[0, 0]], fleet={"size": 1}, **keys))
    for time_s in range(1, 132):
        script.locate(time_s, PLACES | ({"late": (520, 520)} if time_s >= 115 else {}))
        if time_s == 2:
            script.plan(2, planner, {"uav_1": SITE}, dict.fromkeys(PLACES, "uav_1"))
            script.associate(2, dict.fromkeys(PLACES, "uav_1"))
        if time_s == 100:
            script.odometry(100, "uav_1", SITE)
            script.say(100, "uav_1/battery", percentage=0.8)
        if time_s % 10 == 1:
            script.say(time_s, "metrics", window_s=10, devices=3, served=3 * (time_s > 101))
    return script.write(folder / "bag")


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return hovering_bag(tmp_path_factory.mktemp("replay"))


def table(capsys, *arguments):
    assert main(["replay", *map(str, arguments)]) == 0
    lines = capsys.readouterr().out.split("\n\n")[1].splitlines()
    return {line[:20].strip(): line[20:].split() for line in lines}


def test_from_an_offset_the_swarm_is_as_the_latest_earlier_message_of_each_topic_has_it(bag):
    recording = read_recording(bag)
    replay = Replay(recording, 100)
    outcome = replay.fly(0, planner="hold")
    assert [(window.devices, window.served) for window in outcome.services] == [(3, 3), (4, 4), (4, 4)]
    assert outcome.services[0].plan_number > replay.plan.number
    assert 0.75 < outcome.lowest_charge < 0.8
    assert [window.time_s for window in replay.recorded().services] == [111, 121, 131]
    assert Replay(recording).fly(0, planner="hold").services[0].served == 0  # from its pad


def test_the_latched_associations_serve_until_the_planner_has_a_plan(bag, monkeypatch):
    monkeypatch.setattr("uavmec_ros.dispatch.replanning.GATHER_S", 1000)
    outcome = Replay(read_recording(bag), 100).fly(0, planner="hold")
    assert outcome.plans == []
    assert [window.served for window in outcome.services] == [3, 3, 3]


def test_the_crowd_is_the_recorded_one_and_not_the_scenarios(bag):
    crowd = RecordedCrowd(read_recording(bag).devices, np.array([114.0, 115.0]))
    assert crowd.devices.ids == (*PLACES, "late")
    assert (crowd.present.tolist(), crowd.devices.xy[3].tolist()) == ([True] * 3 + [False], [520, 520])
    crowd.step(1.0)
    assert crowd.present.all()


def test_scripted_faults_keep_their_times(tmp_path):
    drops = tuple(Fault(at_s=at_s, kind="battery_drop", target="uav_1", share=0.1) for at_s in (50, 120))
    outcome = Replay(read_recording(hovering_bag(tmp_path, faults=drops)), 100).fly(0, planner="hold")
    assert 0.65 < outcome.lowest_charge < 0.7


def test_the_command_compares_the_recorded_planner_with_another_and_repeats(bag, capsys):
    first, second = (table(capsys, bag, "--planner", "fixed", "--from", 100, "--seed", 3) for _ in range(2))
    assert first[""] == ["recorded", "hold", "fixed", "difference"]
    assert first["devices present"] == ["3.0", "3.7", "3.7", "+0.0"]
    _, hold, fixed, difference = map(float, first["devices served"])
    assert fixed < hold
    assert difference == pytest.approx(fixed - hold, abs=0.11)
    del first["time to solve (s)"], second["time to solve (s)"]
    assert first == second


def test_a_mission_is_solved_again_for_the_devices_that_it_took_off_for(tmp_path, capsys):
    script = Script(tiny("deadline_mission", [[0, 0]], task={"task_bits": 1e6}))
    script.locate(1, {"a": (310, 300), "b": (300, 320)})
    script.say(1, "devices/task_loads", ids=["a", "b"], task_bits=[1e6, 2e7])
    script.say(3, "mission", planner="local_only", slots=30, slot_s=1, start=stamp(5))
    script.locate(9, {"c": (300, 300)})
    rows = table(capsys, script.write(tmp_path / "bag"), "--planner", "greedy_deadline")
    assert rows["devices present"] == ["-", "2.0", "2.0", "+0.0"]
    assert rows["devices served"] == ["-", "1.0", "2.0", "+1.0"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--planner", "hodl"], "did you mean 'hold'"), (["--from", "500"], "bag: is 130.0 s long")],
)
def test_bad_arguments_are_named(bag, capsys, arguments, words):
    assert main(["replay", str(bag), *arguments]) == 2
    assert words in capsys.readouterr().err


def test_a_bag_with_no_demand_is_refused(tmp_path, capsys):
    script = Script(tiny("most_served"))
    script.odometry(5, "uav_1", SITE)
    assert main(["replay", str(script.write(tmp_path / "bag"))]) == 2
    assert "bag: has no device" in capsys.readouterr().err
