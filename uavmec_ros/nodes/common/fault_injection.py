"""Carry out a scenario's `node_killed` faults, in the nodes that can be their target."""

import signal

from uavmec_ros.nodes.common.base import SwarmNode

CHECK_S = 0.1
"""The wall time between looks at the ROS clock."""


def inject_kill_faults(node: SwarmNode) -> None:
    """Kill this process when the ROS clock passes the time of a fault that names `node`.

    A node that starts after that time, as the restarted one does, lives on.
    """
    faults = [fault for fault in node.scenario.faults if fault.kind == "node_killed"]
    times_s = [fault.at_s for fault in faults if fault.target == node.get_name()]
    before_s = 0.0

    def kill_if_due() -> None:
        nonlocal before_s
        now_s = node.now_s
        if any(0 < before_s < at_s <= now_s for at_s in times_s):
            signal.raise_signal(signal.SIGKILL)
        before_s = now_s

    if times_s:
        node.every(CHECK_S, kill_if_due)
