"""Each way to build stops with one line on a ROS or a Python that is too old."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
NEEDS = "uavmec_ros needs ROS 2 Jazzy or later and Python 3.11 or later"
ON_HUMBLE = f"{NEEDS}, but this shell has ROS Humble: see docs/installing.md"
ON_PYTHON_3_10 = f"{NEEDS}, but this is Python 3.10: see docs/installing.md"
AS_PYTHON_3_10 = """
import runpy, sys
import setuptools

sys.version_info, sys.modules["tomllib"] = (3, 10, 12), None
runpy.run_path(sys.argv[1])
"""


def run(*command, distribution):
    """The exit code, and the lines of standard error."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    environment["ROS_DISTRO"] = distribution
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    return result.returncode, [line.strip() for line in result.stderr.splitlines()]


@pytest.mark.parametrize(
    ("distribution", "code"),
    [("foxy", 1), ("iron", 1), ("noetic", 1), ("jazzy", 0), ("kilted", 0), ("rolling", 0), ("", 0)],
)
def test_only_what_is_older_than_jazzy_is_refused(distribution, code):
    exit_code, lines = run(sys.executable, "cmake/check_platform.py", distribution=distribution)
    assert (exit_code, len(lines)) == (code, code)


def test_pip_stops_on_humble():
    assert run(sys.executable, "setup.py", "--version", distribution="humble") == (1, [ON_HUMBLE])


def test_pip_stops_on_python_3_10():
    assert run(sys.executable, "-c", AS_PYTHON_3_10, "setup.py", distribution="") == (1, [ON_PYTHON_3_10])


def test_make_stops_on_humble_before_it_makes_an_environment(tmp_path):
    venv = tmp_path / "venv"
    first_step = f"{venv}/.ros-humble"
    code, lines = run("make", first_step, f"VENV={venv}", f"PYTHON={sys.executable}", distribution="humble")
    assert (code, lines[0]) == (2, ON_HUMBLE)
    assert not venv.exists()


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
def test_cmake_stops_on_humble(tmp_path):
    # A stand-in for Humble's ament_cmake, which likewise chooses the Python.
    (tmp_path / "ament_cmakeConfig.cmake").write_text(f'set(Python3_EXECUTABLE "{sys.executable}")')
    options = ("-S", ROOT, "-B", tmp_path / "build", f"-Dament_cmake_DIR={tmp_path}")
    code, lines = run("cmake", *options, distribution="humble")
    assert code == 1
    assert ON_HUMBLE in lines
