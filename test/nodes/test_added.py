"""A radio and an objective from another package, through the commands, the nodes and a bag."""

import os
import subprocess
import sys

import yaml

from support import plugin
from support.files import write_scenario


def test_an_installed_radio_and_objective_are_flown_recorded_and_reported(ros):
    path = write_scenario(ros.folder, "most_served", [[280, 300], [290, 310], [330, 300]], fleet={"size": 2})
    radio = {"model": "wall", "bandwidth_hz": 1e6, "noise_dbm": -60, "gain_at_1m_db": -30, "wall_x_m": 310}
    path.write_text(
        yaml.safe_dump(yaml.safe_load(path.read_text()) | {"objective": "most_bits", "radio": radio})
    )
    environment = os.environ | plugin.install(ros.folder)

    def uavmec(*arguments):
        command = [sys.executable, "-m", "uavmec_ros.cli", *arguments]
        return subprocess.check_output(command, env=environment, cwd=ros.folder, text=True)

    flown = uavmec("sim", path, "--duration", "80", "--time-scale", "20", "--record", "bag")
    assert "by random" in flown
    assert "delivered  3 of 3 devices" in flown
    uavmec("report", "bag", "-o", "page.html")
    assert "most_bits" in (ros.folder / "page.html").read_text()
