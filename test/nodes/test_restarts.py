"""Only the operator ends a flight, and the end says what went wrong."""

import os
import shutil
import signal
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from support.files import write_scenario
from support.waiting import descendants
from uavmec_ros.bags.reading import read_recording
from uavmec_ros.codec import decode
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.health import Health

UAVMEC = [sys.executable, "-P", "-m", "uavmec_ros.cli"]
CROWDS = [[150 + i, 200] for i in range(30)] + [[450 + i, 400] for i in range(30)]
needs_launch = pytest.mark.skipif(
    not (shutil.which("ros2") and find_spec("launch_ros")), reason="ros2 launch is absent"
)


def pid_of(parent, name):
    def runs_it(pid):
        return name in [Path(word).name for word in Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:5]]

    (pid,) = filter(runs_it, descendants(parent.pid))
    return pid


def test_a_dead_recorder_and_simulator_are_started_again_and_the_flight_goes_on(ros):
    path = write_scenario(ros.folder, "most_served", CROWDS, fleet={"size": 2})
    (ros.folder / "bag").mkdir()
    metrics, odometry = ros.collect(topics.METRICS), ros.collect(topics.ODOM.of("uav_1"))
    options = [
        "--planner",
        "hold",
        "--time-scale",
        "15",
        "--duration",
        "5000",
        "--record",
        ros.folder / "bag",
    ]
    sim = ros.run("uavmec", [*UAVMEC, "sim", path, *options])
    ros.wait(lambda: metrics and metrics[-1].served == 60 and ros.figure("trajectory", "on_station") == "2")
    odometry[:] = odometry[-1:]
    for pid in [pid_of(sim, "recorder"), pid_of(sim, "sim")]:
        os.kill(pid, signal.SIGKILL)
    ros.wait(lambda: ros.log("uavmec").count("starting it again") == 2)
    metrics.clear()
    ros.wait(lambda: sum(each.served == 60 for each in metrics) > 3 and (ros.folder / "bag-3").exists())
    ros.diagnostics.clear()
    ros.wait(lambda: int(ros.figure("recorder", "messages") or 0) > 100)
    sim.send_signal(signal.SIGINT)
    assert sim.wait(30) == 0, ros.log("uavmec")

    assert np.all(np.diff([decode.seconds(each.header.stamp) for each in odometry]) >= 0)
    assert np.ptp([decode.read_odometry(each)[0] for each in odometry], axis=0).max() < 10
    for name in ("bag-2", "bag-3"):
        assert read_recording(ros.folder / name).plans
        assert f"bag        {ros.folder / name}\n" in ros.log("uavmec")


def test_sim_names_a_breach_and_exits_with_3(ros):
    faults = [{"at_s": 40, "kind": "battery_drop", "target": "uav_1", "share": 0.85}]
    path = write_scenario(ros.folder, "most_served", CROWDS, fleet={"size": 2}, faults=faults)
    options = ["--planner", "hold", "--time-scale", "20", "--duration", "60"]
    assert ros.run("uavmec", [*UAVMEC, "sim", path, *options]).wait(120) == 3
    assert "BREACH     of reserve: uav_1 was down to 1" in ros.log("uavmec")


def test_a_journal_that_cannot_be_written_costs_only_a_warning(ros):
    path = write_scenario(ros.folder, "most_served", CROWDS, fleet={"size": 2})
    metrics = ros.collect(topics.METRICS)
    options = ["--planner", "hold", "--time-scale", "20"]
    ros.run("uavmec", [*UAVMEC, "sim", path, *options], {"ROS_HOME": str(path)})
    ros.wait(lambda: metrics and metrics[-1].served == 60)
    assert "so a restart would forget this flight" in ros.log("uavmec")


def test_a_problem_that_is_over_leaves_the_diagnostics_at_once():
    log = []
    health = Health(SimpleNamespace(warning=log.append))
    for now_s, lost in enumerate(["uav_1", "uav_1, uav_2", "uav_1"]):
        health.report(now_s, "flight", [f"lost: {lost}"])
        assert health.warnings(now_s) == [f"flight: lost: {lost}"]
    assert len(log) == 2


@needs_launch
def test_ros2_launch_finds_an_example_from_any_folder_and_outlives_its_recorder(ros, monkeypatch):
    monkeypatch.chdir(ros.folder)
    arguments = ["scenario:=config/most_served.yaml", "record:=bag"]
    launch = ros.run("launch", ["ros2", "launch", "uavmec_ros", "swarm.launch.py", *arguments])
    ros.wait(lambda: ros.statuses("recorder"))
    os.kill(pid_of(launch, "recorder"), signal.SIGKILL)
    ros.wait((ros.folder / "bag-2").exists)
    assert launch.poll() is None


@needs_launch
def test_ros2_launch_fails_if_a_node_cannot_start(ros):
    path = write_scenario(ros.folder, "most_served", CROWDS)
    arguments = [f"scenario:={path}", f"record:={path}/bag"]
    assert ros.run("launch", ["ros2", "launch", "uavmec_ros", "swarm.launch.py", *arguments]).wait(60) == 1
    assert "the recorder node could not start" in ros.log("launch")
    assert "Traceback" not in ros.log("launch")
