"""The processes of a flight: PX4 with its SIH simulator, its agent, and `ros2 launch`."""

import os
import re
import shutil
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from uavmec_ros.bench.namespaces import inside
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.geodesy import Origin

PARAMETERS = {
    "COM_OBL_RC_ACT": 5,
    "COM_RCL_EXCEPT": 6,
    "COM_LOW_BAT_ACT": 2,
    "SIM_BAT_DRAIN": 1800,
}
"""As docs/px4.md asks."""
FIRST_PORT = 8888
TRUTH_HZ = 5


class Processes(ExitStack):
    """Each logs to a file in `folder`, and is ended when the context is."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def start(
        self, name: str, side: str, command: list[str], environment: dict[str, str] | None = None
    ) -> subprocess.Popen[bytes]:
        with (self.folder / f"{name}.log").open("ab") as log:
            process = subprocess.Popen(
                [*inside(side), *command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
        self.callback(_kill, process)
        return process

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")


class Vehicle:
    """A SIH quadcopter with an agent of its own.

    Attributes:
        truth: Rows of wall time and the simulator's true `[x, y, z]` in `map`. They do not come by DDS.
    """

    def __init__(self, processes: Processes, side: str, instance: int, origin: Origin, home: Floats) -> None:
        self._processes = processes
        self._side = side
        self._instance = instance
        self.home = home
        self.port = FIRST_PORT + instance
        self.truth: list[list[float]] = []
        lat, lon = origin.to_lat_lon(home[:2]).tolist()
        settings = {
            "PX4_SYS_AUTOSTART": 10040,
            "PX4_SIMULATOR": "sihsim",
            "PX4_HOME_LAT": lat,
            "PX4_HOME_LON": lon,
            "PX4_UXRCE_DDS_PORT": self.port,
            **{f"PX4_PARAM_{name}": value for name, value in PARAMETERS.items()},
        }
        folder = processes.folder / f"px4_{instance}"
        folder.mkdir()
        etc = Path(shutil.which("px4") or "px4").parents[1] / "etc"
        command = ["px4", "-d", "-i", str(instance), "-w", str(folder), str(etc)]
        processes.start(folder.name, side, command, os.environ | {key: str(v) for key, v in settings.items()})
        self.start_agent()

    def start_agent(self) -> None:
        own_libraries = {key: value for key, value in os.environ.items() if key != "LD_LIBRARY_PATH"}
        command = ["MicroXRCEAgent", "udp4", "-p", str(self.port)]
        self.agent = self._processes.start(f"agent_{self._instance}", self._side, command, own_libraries)

    def watch(self) -> None:
        """Start collecting `truth`, once PX4 is up."""
        done = threading.Event()
        self._processes.callback(done.set)
        threading.Thread(target=self._collect, args=(done,), daemon=True).start()

    @property
    def position(self) -> Floats:
        return np.array(self.truth[-1][1:])

    @property
    def speed_mps(self) -> float:
        """Horizontally, over the last second."""
        first, last = np.array([self.truth[-TRUTH_HZ:][0], self.truth[-1]])
        return float(np.linalg.norm(last[1:3] - first[1:3]) / max(last[0] - first[0], 0.1))

    def _collect(self, done: threading.Event) -> None:
        """One sample at a time, since a listener that streams keeps a core of PX4's busy."""
        topic = "vehicle_local_position_groundtruth"
        command = ["px4-listener", "--instance", str(self._instance), topic, "-n", "1"]
        while not done.wait(1 / TRUTH_HZ):
            text = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
            fields = {
                axis: float(value) for axis, value in re.findall(r"^ +([xyz]): (\S+)", text, re.MULTILINE)
            }
            if len(fields) == 3:
                east_north_up = fields["y"], fields["x"], -fields["z"]
                self.truth.append([time.monotonic(), *(self.home + east_north_up)])


class RosLaunch:
    def __init__(self, processes: Processes, side: str, name: str, file: str, **arguments: object) -> None:
        self._processes = processes
        self._name = name
        words = [f"{key}:={value}" for key, value in arguments.items()]
        self._process = processes.start(name, side, ["ros2", "launch", "uavmec_ros", file, *words])

    @property
    def log(self) -> str:
        return self._processes.log(self._name)

    def pids(self, node: str) -> list[int]:
        """Of each time that it started the node."""
        return [
            int(pid) for pid in re.findall(rf"\[{node}-\d+\]: process started with pid \[(\d+)", self.log)
        ]

    def kill(self, node: str) -> None:
        os.kill(self.pids(node)[-1], signal.SIGKILL)

    def interrupt(self) -> int:
        """As Ctrl-C does. Returns the exit code."""
        os.killpg(self._process.pid, signal.SIGINT)
        return self._process.wait(30)


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
