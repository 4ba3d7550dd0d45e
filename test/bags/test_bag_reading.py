import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from support.bags import WALL_S, Script, stamp
from support.files import write_scenario
from support.scenarios import tiny
from uavmec_ros import InputError, load_scenario
from uavmec_ros.bags import read_recording
from uavmec_ros.bags.snapshot import FORMAT, scenario_from_json, scenario_to_json

ROOT = Path(__file__).parents[2]
SCENARIO = tiny("most_served", 2)


def short_run(scenario=SCENARIO, namespace=""):
    """`a` stands, `b` walks and departs at 5 s, `c` is heard once, and uav_1 climbs."""
    script = Script(scenario, namespace)
    script.locate(1, {"c": (9, 9)})
    for time_s in range(1, 16):
        walker = {"b": (time_s, 0)} if time_s < 5 else {}
        script.locate(time_s, {"a": (100.1, 200.2), **walker}, departed=["b"] * (time_s == 5))
        script.odometry(time_s, "uav_1", (0, 0, time_s))
        if time_s == 3:
            script.plan(3, "hold", {"uav_1": (100, 200, 50)}, {"a": "uav_1", "b": ""})
            script.associate(3, {"a": "uav_1", "b": ""})
            script.say(3, "devices/task_loads", ids=["a"], deadline_s=[7])
            script.say(3, "uav_1/battery", percentage=0.5)
        if time_s == 11:
            script.say(11, "metrics", window_s=10, devices=2, served=1)
        status = {
            "name": "/planner",
            "level": int(6 <= time_s <= 8),
            "message": "odom: silent; held; bag: full",
        }
        script.say(time_s, "diagnostics", status=[status])
        script.say(time_s, "clock", clock=stamp(time_s))
    return script


def check_short_run(recording):
    assert (recording.start_s, recording.end_s, recording.notes) == (1, 15, [])
    devices = recording.devices
    assert [devices.at(time_s).ids for time_s in (4.5, 5.5, 14)] == [("c", "a", "b"), ("c", "a"), ("a",)]
    assert devices.at(4.5).xy.tolist() == [[9, 9], [100.1, 200.2], [4, 0]]
    assert [devices.at(time_s).deadline_s[1] for time_s in (2, 3)] == [10, 7]
    assert [frame.server.tolist() for frame in devices.frames([2, 9])] == [[-1, -1, -1], [-1, 0, -1]]
    assert recording.plan_at(2) is None
    assert recording.plan_at(14).plan.solution.assignments() == {"a": ("uav_1", "uav_1"), "b": (None, None)}
    track = recording.uavs["uav_1"]
    assert track.positions[:, 2].tolist() == track.times_s.tolist() == list(range(1, 16))
    assert (track.charges.tolist(), len(recording.uavs["uav_2"].times_s)) == ([0.5], 0)
    assert [(service.time_s, service.served) for service in recording.services] == [(11, 1)]
    assert recording.warnings == [(6, 8, "/planner", "odom: silent; held"), (6, 8, "/planner", "bag: full")]


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return short_run().write(tmp_path_factory.mktemp("bags") / "run")


@pytest.mark.parametrize("part", ["", "run_0.mcap", "metadata.yaml"])
def test_our_bag_reads_back_from_its_folder_or_a_file(bag, part):
    check_short_run(read_recording(bag / part))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("compression", ["NONE", "FILE", "MESSAGE"])
def test_a_simulation_that_rosbag2_logged_by_the_wall_clock_reads_alike(tmp_path, storage, compression):
    bag = short_run(None, "/site/north").write_as_rosbag2(tmp_path / "bag", storage, compression, WALL_S)
    bag = bag.rename(tmp_path / "a bag #1")
    with pytest.raises(InputError, match=r"a bag #1: holds no scenario.*--scenario"):
        read_recording(bag)
    check_short_run(read_recording(bag, write_scenario(tmp_path, "most_served")))


def test_the_files_of_a_split_bag_are_read_in_order(tmp_path):
    rows, script = short_run().rows, Script()
    for number, script.rows in zip((9, 10), (rows[:30], rows[30:]), strict=True):
        (script.write(tmp_path / f"part{number}") / f"part{number}_0.mcap").rename(
            tmp_path / f"x_{number}.mcap"
        )
    check_short_run(read_recording(tmp_path))
    listing = "rosbag2_bagfile_information: {relative_file_paths: [x_9.mcap, x_10.mcap, x_11.mcap]}"
    (tmp_path / "metadata.yaml").write_text(listing)
    assert read_recording(tmp_path).notes == ["metadata.yaml lists files that are missing: x_11.mcap"]


def test_messages_logged_at_time_zero_count_from_the_first_tick(tmp_path):
    script = Script()
    script.plan(0, "hold", {}, {"a": ""})
    script.locate(0, {"a": (1, 2)})
    for time_s in (500, 501):
        script.say(time_s, "clock", clock=stamp(time_s))
    recording = read_recording(
        script.write_as_rosbag2(tmp_path / "bag"), write_scenario(tmp_path, "most_served")
    )
    assert recording.start_s == recording.plans[0].time_s == 500
    assert recording.devices.at(500).ids == ("a",)


def test_one_of_several_swarms_must_be_chosen(tmp_path):
    script = short_run(namespace="/north")
    script.rows += Script(tiny("lowest_latency"), "/south").rows
    bag = script.write(tmp_path / "bag")
    with pytest.raises(InputError, match="swarms in /north and /south"):
        read_recording(bag)
    with pytest.raises(InputError, match="no swarm in /west, but in /north, /south"):
        read_recording(bag, namespace="west")
    check_short_run(read_recording(bag, namespace="/north"))


def test_a_bad_message_is_skipped_and_counted(tmp_path):
    script = short_run()
    script.say(15, "devices/positions", ids=["a", "b"], x=[1], y=[1])
    script.odometry(15, "uav_9", (0, 0, 0))
    script.rows += [(15, "/metrics", "uavmec_ros/msg/Metrics", b"\0\1\0\0short")] * 2
    script.rows += [(15, "/robot/plan", "nav_msgs/msg/Path", b"not ours, so not read")]
    assert read_recording(script.write(tmp_path / "bag")).notes == [
        "skipped 2 on /metrics: it is not a valid uavmec_ros/msg/Metrics",
        "skipped 1 on /devices/positions: x has 1 entries for 2 ids",
        "skipped 1 on /uav_9/odom: the scenario's fleet has no such UAV",
    ]


def test_a_bag_cut_anywhere_gives_what_came_before_or_a_clear_error(bag, tmp_path):
    data, cut, ends_s = (bag / "run_0.mcap").read_bytes(), tmp_path / "cut.mcap", []
    for size in np.linspace(1, len(data) - 1, 40, dtype=int):
        cut.write_bytes(data[:size])
        try:
            recording = read_recording(cut)
        except InputError:
            ends_s.append(0)
        else:
            assert "cut short" in recording.notes[-1]
            ends_s.append(recording.end_s)
    assert ends_s == sorted(ends_s)
    assert ends_s[-1] == 15
    assert len(set(ends_s)) > 5


def test_a_changed_byte_is_noticed(bag, tmp_path):
    data = bytearray((bag / "run_0.mcap").read_bytes())
    data[400] ^= 0xFF
    (tmp_path / "bad.mcap").write_bytes(data)
    with pytest.raises(InputError, match=r"bad\.mcap: is damaged after byte"):
        read_recording(tmp_path / "bad.mcap")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "cannot be read: No such file"),
        (b"", "is empty"),
        (b"id,x,y\n", "neither MCAP nor SQLite"),
        (b"#ROSBAG V2.0\n", "ROS 1"),
        (b"SQLite format 3\0" + b"\xff" * 200, "is damaged"),
        (b"\x28\xb5\x2f\xfd" + b"\xff" * 200, "is damaged"),
    ],
    ids=["missing", "empty", "table", "ros1", "sqlite", "zstd"],
)
def test_what_is_no_bag_is_named(tmp_path, content, words):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=f"file: .*{words}"):
        read_recording(tmp_path / "file")


def test_another_folder_or_database_is_no_bag(tmp_path):
    with pytest.raises(InputError, match=r"no \.mcap or \.db3 file"):
        read_recording(tmp_path)
    with closing(sqlite3.connect(tmp_path / "other.db3")) as database:
        database.execute("CREATE TABLE other (id)")
    with pytest.raises(InputError, match="other SQLite database"):
        read_recording(tmp_path)


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_stored_scenario_is_the_whole_scenario(path):
    scenario = load_scenario(path)
    back = scenario_from_json(scenario_to_json(scenario))
    for name, value in vars(scenario).items():
        if name == "airspace":
            assert (back.airspace.area, back.airspace.no_fly) == (value.area, value.no_fly)
        elif name in ("devices", "trace") and value is not None:
            np.testing.assert_equal(vars(getattr(back, name)), vars(value))
        else:
            assert getattr(back, name) == value


def test_a_scenario_of_a_later_format_or_of_another_program_is_refused(tmp_path):
    later = json.dumps(json.loads(scenario_to_json(SCENARIO)) | {"format": FORMAT + 1})
    for name, text, words in (("later", later, "upgrade"), ("other", "park.yaml", "the recorder wrote")):
        script = Script()
        script.say(1, "scenario", data=text)
        with pytest.raises(InputError, match=f"{name}: scenario: .*{words}"):
            read_recording(script.write(tmp_path / name))
