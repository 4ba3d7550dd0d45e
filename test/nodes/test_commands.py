"""`uavmec sim` and `ros2 launch`, as a user runs them."""

import os
import re
import shutil
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from support.files import write_scenario
from support.reference import ROOT
from support.scenarios import tiny
from support.waiting import alive, descendants, wait_until
from uavmec_ros.codec import encode
from uavmec_ros.nodes.common import topics

UAVMEC = [sys.executable, "-P", "-m", "uavmec_ros.cli"]


def test_sim_ends_with_a_summary_and_a_picture(ros):
    folder = ros.folder / "a folder: with #odd 'names' é"
    folder.mkdir()
    scenario = write_scenario(folder, "most_served", tiny("most_served", 60).devices.xy)
    options = ["--duration", "150", "--time-scale", "40", "--picture", folder / "out.png"]
    assert ros.run("uavmec", [*UAVMEC, "sim", scenario, *options]).wait(120) == 0, ros.log("uavmec")
    planned, delivered = re.findall(r"^(?:planned|delivered) +(\d+) of 60", ros.log("uavmec"), re.MULTILINE)
    assert int(planned) == int(delivered) > 20
    assert re.search(r"(?m)^service +mean \d+%, 5th percentile \d+%, worst \d+% at", ros.log("uavmec"))
    assert re.search(r"(?m)^uav_1 +\.*-+#+$", ros.log("uavmec"))
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_sim_leaves_no_process_behind(ros, how):
    trajectories = ros.collect(topics.TRAJECTORY.of("uav_1"))
    sim = ros.run("uavmec", [*UAVMEC, "sim", ROOT / "config" / "most_served.yaml"])
    ros.wait(lambda: trajectories)
    children = descendants(sim.pid)
    os.killpg(sim.pid, how)  # as a terminal does
    assert sim.wait(30) == (0 if how == signal.SIGINT else -how)
    assert len(children) >= 4
    ros.wait(lambda: not any(map(alive, children)))
    assert "Traceback" not in ros.log("uavmec")


def test_sim_refuses_a_domain_that_has_another_clock(ros):
    ros.stream(topics.CLOCK, lambda: encode.clock_message(500))
    sim = ros.run("uavmec", [*UAVMEC, "sim", ROOT / "config" / "most_served.yaml"])
    ros.wait(lambda: sim.poll() is not None)
    assert sim.returncode == 2
    assert "something else publishes /clock" in ros.log("uavmec")


@pytest.mark.parametrize("arguments", [["uavmec_ros.cli", "plan", "x"], ["uavmec_ros.nodes", "planner"]])
def test_ctrl_c_during_the_imports_is_quiet(ros, arguments):
    process = ros.run("early", [sys.executable, "-P", "-m", *arguments])
    wait_until(lambda: "scipy" in Path(f"/proc/{process.pid}/maps").read_text())
    process.send_signal(signal.SIGINT)
    process.wait(30)
    assert "Traceback" not in ros.log("early")


@pytest.mark.skipif(not (shutil.which("ros2") and find_spec("launch_ros")), reason="ros2 launch is absent")
@pytest.mark.parametrize(
    ("file", "nodes"), [("swarm", {"planner", "trajectory", "sim"}), ("planning", {"planner", "trajectory"})]
)
def test_ros2_launch_starts_the_nodes(ros, file, nodes):
    scenario = ROOT / "config" / "most_served.yaml"
    launch = ros.run(
        "launch", ["ros2", "launch", "uavmec_ros", f"{file}.launch.py", f"scenario:={scenario}", "seed:=3"]
    )
    ros.wait(lambda: all(ros.statuses(node) for node in nodes))
    assert set(ros.probe.get_node_names()) >= nodes
    assert ("sim" in ros.probe.get_node_names()) == ("sim" in nodes)
    os.killpg(launch.pid, signal.SIGINT)
    assert launch.wait(30) == 0
    assert "Traceback" not in ros.log("launch")
