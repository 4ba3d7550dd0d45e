"""The ROS 2 nodes, a file each: thin shells round logic that has no ROS in it."""

import signal
from importlib import import_module


def start(name: str) -> int:
    """Run the node of that name until it is told to stop. Returns the exit code."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until the node spins, Ctrl-C just ends the process
    from uavmec_ros.nodes.common.running import run

    return run(import_module(f"{__name__}.{name}").make_node)
