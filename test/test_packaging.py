"""Every documented way to install gives a package that works away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "requirements" / "dev.txt"

USE_THE_LIBRARY = "import uavmec_ros; assert callable(uavmec_ros.solve); print(uavmec_ros.__file__)"
USE_THE_MESSAGES = """
from rclpy.serialization import deserialize_message, serialize_message
from uavmec_ros.msg import Plan
from uavmec_ros.nodes import planner, sim, trajectory

assert deserialize_message(serialize_message(Plan(score=2.5)), Plan).score == 2.5
assert all(callable(node.make_node) for node in (planner, sim, trajectory))
"""

builds_on_the_wheels = pytest.mark.skipif(
    "ROS_DISTRO" in os.environ, reason="builds on the ROS wheels, which must not meet a sourced ROS 2"
)
pytestmark = pytest.mark.timeout(900)  # downloads and compiles


def run(*command: str | Path, cwd: Path, **variables: str) -> str:
    """Run a command as a new shell would, with nothing of this process's Python or ROS environment."""
    inherited = re.compile(r"_ROS_|AMENT_|CMAKE_PREFIX|COLCON_|GIT_(DIR|INDEX|WORK)|LD_LIBRARY|PYTHON")
    environment = {name: value for name, value in os.environ.items() if not inherited.match(name)}
    environment |= {"PIP_CONSTRAINT": PINS.as_uri(), "PIP_BUILD_CONSTRAINT": PINS.as_uri(), **variables}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, f"{command}\n{result.stdout[-4000:]}\n{result.stderr[-4000:]}"
    return result.stdout


def assert_has_ros_files(prefix: Path) -> None:
    assert (prefix / "share/ament_index/resource_index/packages/uavmec_ros").is_file()
    for name in ("planner", "trajectory", "sim", "markers", "recorder", "px4_bridge", "uavmec"):
        assert os.access(prefix / "lib/uavmec_ros" / name, os.X_OK), name
    for name in ("launch/swarm.launch.py", "config/most_served.yaml", "msg/Plan.msg"):
        assert (prefix / "share/uavmec_ros" / name).is_file(), name


@pytest.fixture(scope="module")
def source(tmp_path_factory) -> Path:
    """A git repository that holds the working tree as it is now."""
    copy = tmp_path_factory.mktemp("source")
    listing = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    settings = ("-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Snapshot"]):
        run("git", *settings, *arguments, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def workspace(tmp_path_factory) -> Path:
    """A colcon workspace, shared so that the messages compile once."""
    return tmp_path_factory.mktemp("workspace")


@builds_on_the_wheels
@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copies", "symlinks"])
def test_colcon_build(source, workspace, options):
    for leftover in ("install", "build/uavmec_ros/ament_cmake_python"):  # of the other kind of build
        shutil.rmtree(workspace / leftover, ignore_errors=True)
    wheels = {
        "AMENT_PREFIX_PATH": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "PATH": f"{sys.prefix}/bin:{os.environ['PATH']}",
    }
    run("colcon", "build", "--base-paths", source, *options, cwd=workspace, **wheels)

    def sourced(*command: str) -> str:
        return run("bash", "-c", 'source install/setup.bash && "$@"', "-", *command, cwd=workspace, **wheels)

    prefix = workspace / "install/uavmec_ros"
    assert sourced("python3", "-c", USE_THE_LIBRARY).startswith(str(prefix))
    sourced("python3", "-c", USE_THE_MESSAGES)
    assert sourced("command", "-v", "uavmec").startswith(str(prefix))
    assert "plan" in sourced("uavmec", "--help")
    assert_has_ros_files(prefix)


@builds_on_the_wheels
@pytest.mark.skipif("UAVMEC_TEST_WHEEL" not in os.environ, reason="takes minutes; run `make test-wheel`")
def test_a_wheel_from_a_git_url_plans_without_ros_and_has_messages_with_it(source, tmp_path):
    # Installing from a URL is these same two steps: build a wheel under isolation, then install it.
    pip = (sys.executable, "-m", "pip")
    run(*pip, "wheel", "--no-deps", f"git+{source.as_uri()}", cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", venv, cwd=tmp_path)
    python, uavmec = venv / "bin/python", venv / "bin/uavmec"

    run(python, "-m", "pip", "install", "--no-compile", wheel, cwd=tmp_path)
    assert not list(venv.glob("lib/*/site-packages/rclpy"))
    assert run(python, "-c", USE_THE_LIBRARY, cwd=tmp_path).startswith(str(venv))
    run(uavmec, "plan", venv / "share/uavmec_ros/config/most_served.yaml", "-o", "plan.json", cwd=tmp_path)
    assert (tmp_path / "plan.json").stat().st_size > 0

    run(python, "-m", "pip", "install", "--no-compile", f"{wheel}[ros]", cwd=tmp_path)
    run(python, "-c", USE_THE_MESSAGES, cwd=tmp_path)
    assert "plan" in run(uavmec, "--help", cwd=tmp_path)
    assert_has_ros_files(venv)


def test_the_sdist_holds_all_that_the_build_reads(source, tmp_path):
    run(
        sys.executable, "-m", "build", "--sdist", "--no-isolation", "--outdir", tmp_path, source, cwd=tmp_path
    )
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        packed = {name.partition("/")[2] for name in sdist.getnames()}

    inputs = [
        "CMakeLists.txt",
        "package.xml",
        "cmake",
        "config",
        "launch",
        "msg",
        "scripts",
        "srv",
        "uavmec_ros",
    ]
    assert set(run("git", "ls-files", *inputs, cwd=source).splitlines()) <= packed


def test_make_lock_has_been_run():
    text = (ROOT / "pyproject.toml").read_text("utf-8")
    dependencies = [Requirement(line) for line in tomllib.loads(text)["project"]["dependencies"]]

    for path in (ROOT / "requirements").glob("*.txt"):
        pins = dict(re.findall(r"^([\w-]+)==(\S+)", path.read_text(), re.MULTILINE))
        for dependency in dependencies:
            pin = pins.get(canonicalize_name(dependency.name))
            assert pin is not None, f"{path.name} lacks {dependency}"
            assert pin in dependency.specifier, f"{path.name} contradicts {dependency}"

    keys = re.findall(r"# rosdep: (\S+)", text)
    keyless = re.findall(r"# no rosdep key$", text, re.MULTILINE)
    assert len(keys + keyless) == len(dependencies), "each needs `# rosdep: KEY` or `# no rosdep key`"
    assert set(keys) <= {tag.text for tag in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
