"""An import-linter contract: only the nodes, the message encoder and the live benchmarks import ROS.

The stock contracts cannot match `*_msgs`, and do not see `uavmec_ros.msg`, which is generated.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

from importlinter import Contract, ContractCheck, output

ALLOWED = (
    "uavmec_ros/nodes/",
    "uavmec_ros/codec/encode.py",
    "uavmec_ros/bench/live.py",
    "uavmec_ros/bench/firmware/",
)
ROS = re.compile(r"(rclpy|\w+_(msgs|srvs|interfaces)|uavmec_ros\.(msg|srv))\b")


def imports(path: Path) -> Iterator[tuple[int, str]]:
    """The line and absolute name of everything that a file imports."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            parents = list(path.parts[: -node.level]) if getattr(node, "level", 0) else []
            if getattr(node, "module", None):
                parents.append(node.module)
            yield from ((node.lineno, ".".join([*parents, alias.name])) for alias in node.names)


class RosImports(Contract):
    def check(self, graph, verbose):
        faults = [
            f"{path}:{line} imports {name}"
            for path in sorted(Path("uavmec_ros").rglob("*.py"))
            if not path.as_posix().startswith(ALLOWED)
            for line, name in imports(path)
            if ROS.match(name)
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
