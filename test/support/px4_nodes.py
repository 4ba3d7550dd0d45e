"""Fixtures for the bridge over DDS: stand-in autopilots, and a px4_msgs of the tests' own."""

import fcntl
import hashlib
import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from std_srvs.srv import Trigger

from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.nodes.launch import description

TESTS = Path(__file__).parents[1]
ORIGIN = {"lat": 47.4, "lon": 8.5}
LOSS_S = 10.0  # so that a busy machine causes no failsafe


def prepended(**folders):
    return {
        name: os.pathsep.join(filter(None, [path, os.environ.get(name)])) for name, path in folders.items()
    }


@pytest.fixture(scope="session")
def px4_msgs(request, tmp_path_factory):
    """The environment in which a process finds the package. It is built once for each state of its source."""
    source, ros = TESTS / "support/px4_msgs", str(Path(find_spec("rosidl_adapter").origin).parents[4])
    files = sorted(path for path in source.rglob("*") if path.is_file())
    state = hashlib.sha256(b"".join([*map(Path.read_bytes, files), f"{ros}{sys.version}".encode()]))
    cache = getattr(request.config, "cache", None)
    prefix = (
        cache.mkdir(f"px4_msgs-{state.hexdigest()[:12]}") if cache else tmp_path_factory.mktemp("px4_msgs")
    )
    with (prefix / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another worker may be building it
        if not (built := prefix / "built").exists():
            build = tmp_path_factory.mktemp("px4_msgs_build")
            tools = os.environ | prepended(
                AMENT_PREFIX_PATH=ros, CMAKE_PREFIX_PATH=ros, PATH=f"{sys.prefix}/bin"
            )
            options = [f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPython3_EXECUTABLE={sys.executable}"]
            subprocess.run(["cmake", "-S", source, "-B", build, *options], env=tools, check=True)
            subprocess.run(["cmake", "--build", build, "-j2", "--target", "install"], env=tools, check=True)
            built.touch()
    (modules,) = prefix.glob("**/*-packages")
    return prepended(
        PYTHONPATH=f"{modules}{os.pathsep}{TESTS}", LD_LIBRARY_PATH=f"{prefix}/lib{os.pathsep}{ros}/lib"
    )


@pytest.fixture
def px4_msgs_found(monkeypatch):
    """For the launch's check, in this process; only the bridge's process imports the package."""
    monkeypatch.setattr(description, "find_spec", lambda name: name)


def start_autopilots(ros, px4_msgs, *vehicles):
    """Each is a namespace, a place on the map, and options."""
    options = []
    for namespace, xy, rest in vehicles:
        lat, lon = Origin(**ORIGIN).to_lat_lon(xy).tolist()
        options.append({"namespace": namespace, "lat": lat, "lon": lon, "loss_s": LOSS_S, **rest})
    ros.run("autopilots", [sys.executable, "-m", "support.px4_vehicles", json.dumps(options)], px4_msgs)


def call(ros, name):
    return ros.call(Trigger, name, Trigger.Request())
