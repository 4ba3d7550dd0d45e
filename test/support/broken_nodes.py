"""The real nodes, with bugs put in.

usage: python -m support.broken_nodes FUNCTION --ros-args ...
"""

import itertools
import sys
from dataclasses import dataclass

import numpy as np

from uavmec_ros.codec import encode
from uavmec_ros.flight.px4.protocol import Output
from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.settings import Settings, positive, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.running import run
from uavmec_ros.nodes.launch.processes import node_command


def command(function, scenario, **parameters):
    """The command line that runs the node which `function` of this module makes."""
    line = node_command(function, {"scenario": str(scenario), **parameters})
    line[line.index("uavmec_ros.nodes")] = "support.broken_nodes"
    return line


def bug(*_, **__):
    raise ZeroDivisionError("a planted bug")


@dataclass(frozen=True, kw_only=True)
class Knob(Settings):
    knob: float = setting(positive, 1.0, doc="Setting it raises an exception.")


def everything():
    """A timer, a subscription, a service and a parameter that all fail. `failures` counts the timer's."""
    node, failures = SwarmNode("broken"), []

    def tick():
        failures.append(None)
        raise KeyError(f"tick {len(failures)}")

    node.every(0.02, tick)
    node.listen(topics.POSITIONS, bug)
    node.serve("service", bug)
    Parameters(node, Knob(), changed=bug)
    node.status = lambda: ("running", {"failures": len(failures)})
    return node


def status():
    node = SwarmNode("broken")
    node.status = bug
    return node


def trajectory():
    """The first 20 tries to send uav_1 its trajectory fail."""
    from uavmec_ros.nodes.trajectory import TrajectoryNode

    working, tries = encode.trajectory_message, itertools.count()

    def failing(uav, *rest):
        return bug() if uav == "uav_1" and next(tries) < 20 else working(uav, *rest)

    encode.trajectory_message = failing
    return TrajectoryNode()


def sim():
    """uav_1's odometry cannot be published."""
    from uavmec_ros.nodes.sim import SimNode

    node = SimNode()
    node.destroy_publisher(node._odometry[0])
    return node


def px4_bridge():
    """After the service `break`, uav_1 fails in stepping, uav_2 in converting and uav_3 in publishing."""
    from uavmec_ros.nodes.px4_bridge import Px4Bridge

    node = Px4Bridge()

    def break_three():
        vehicles = node._group.vehicles
        vehicles["uav_1"].step = bug
        vehicles["uav_2"].step = lambda *_, **__: Output(True, Motion(np.zeros(3), None, None))
        node.destroy_publisher(node._links["uav_3"]._setpoints)
        node.destroy_publisher(node._odometry["uav_3"])
        return "broken"

    node.serve("break", break_three)
    return node


if __name__ == "__main__":
    raise SystemExit(run(globals()[sys.argv[1]]))
