"""Start the described nodes as processes, where there is no `ros2 launch`."""

import ctypes
import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from typing import Self

from uavmec_ros.model.errors import UavMecError
from uavmec_ros.nodes.launch.restarts import Restarts

STOP_S = 5.0
PR_SET_PDEATHSIG = 1


def node_command(name: str, parameters: Mapping[str, object], namespace: str = "") -> list[str]:
    command = [sys.executable, "-P", "-m", "uavmec_ros.nodes", name, "--ros-args"]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    return [*command, "-r", f"__ns:=/{namespace.strip('/')}"]


class NodeProcesses:
    """A context in which the nodes run. None outlives it, or this process."""

    def __init__(self, commands: Mapping[str, list[str]]) -> None:
        self._commands = commands
        self._restarts = Restarts()
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        for name in self._commands:
            self._start(name)
        return self

    def check(self) -> None:
        """Start again any node that has ended. Raise UavMecError if one could not start at all."""
        for name, process in self._processes.items():
            if (code := process.poll()) is None:
                continue
            if self._restarts.failed_to_start(name, code):
                raise UavMecError(f"the {name} node ended with code {code}")
            print(f"the {name} node was stopped; starting it again", file=sys.stderr)
            self._start(name)

    def _start(self, name: str) -> None:
        # Nodes do little linear algebra, and idle BLAS threads would spin against each other.
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        self._processes[name] = subprocess.Popen(
            self._commands[name], env=environment, start_new_session=True, preexec_fn=_end_with_parent
        )

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.terminate()
        for process in self._processes.values():
            try:
                process.wait(STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
