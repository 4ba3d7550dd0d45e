"""Spin a node so that no message kills it, and Ctrl-C ends it quietly."""

import signal
import sys
import time
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from uavmec_ros.model.errors import UavMecError, suggest
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.launch.restarts import WIND_DOWN_S

POLL_S = 0.1
"""The wall time between looks at whether to stop."""


def run(make_node: Callable[[], SwarmNode]) -> int:
    """Returns the exit code."""
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    try:
        node = make_node()
        _warn_of_unknown_parameters(node)
        spin(node)
        _wind_down(node)
        node.destroy_node()
    except UavMecError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def spin(node: SwarmNode, done: Callable[[], bool] = lambda: False) -> None:
    """Run `node` until SIGINT or SIGTERM, or until it is `done`, which is asked ten times a second."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals and not done():
            until_s = time.monotonic() + POLL_S
            while time.monotonic() < until_s:
                with node.isolate("callback"):  # those that rclpy runs itself, such as a parameter's
                    executor.spin_once(timeout_sec=POLL_S)
    finally:
        executor.shutdown()


def _wind_down(node: SwarmNode) -> None:
    """Let the node leave its vehicles safe. A second signal does not cut that short: launch sends one."""
    until_s = time.monotonic() + WIND_DOWN_S
    with node.isolate("stop"):
        node.begin_to_stop()
        while not node.may_stop() and time.monotonic() < until_s:
            spin(node, lambda: node.may_stop() or time.monotonic() > until_s)


def _warn_of_unknown_parameters(node: SwarmNode) -> None:
    """ROS ignores them in silence. They are no error, since one file may serve several nodes."""
    declared = node.get_parameters_by_prefix("")
    unknown = (name for name in node._parameter_overrides if name not in declared)
    node.warn("parameters", (f"'{name}' is unknown; {suggest(name, declared)}" for name in unknown))
