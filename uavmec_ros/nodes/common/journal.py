"""A file in which a node keeps what it must know again after a restart."""

import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from uavmec_ros.nodes.common.base import SwarmNode

FORMAT = 1
REFRESH_S = 5.0
"""It is written at least this often, so that its age tells how long the node was down."""


class Journal:
    """One for each node and domain, in ROS's home folder. A disk that fails costs a warning, and no more.

    It is never synced, since that could stall a loop which flies: it outlives a process, not a power cut.
    """

    def __init__(self, node: SwarmNode, part: str = "") -> None:
        self._node = node
        home = os.environ.get("ROS_HOME") or os.path.expanduser("~/.ros")
        name = node.get_fully_qualified_name().replace("/", ".")
        self._path = Path(home, "uavmec_ros", f"{node.context.get_domain_id()}{name}{part}.json")
        scenario = node.scenario
        self._about = [FORMAT, scenario.fleet.size, repr(scenario.origin), scenario.airspace.area.wkt]
        self._written_s = time.monotonic()

    @property
    def refresh_due(self) -> bool:
        return time.monotonic() - self._written_s > REFRESH_S

    def read(self, take: Callable[[dict[str, Any], bool], None], earlier_launch_s: float = 0.0) -> None:
        """Give `take` the entry, if there is one for this fleet and place, and whether this launch wrote it.

        One from another launch is passed over unless it is younger than `earlier_launch_s`.
        """
        try:
            stored = json.loads(self._path.read_text())
            same_launch = bool(self._node.launch_id) and stored["launch_id"] == self._node.launch_id
            recent = abs(time.time() - stored["written_s"]) < earlier_launch_s
            if stored["about"] == self._about and (same_launch or recent):
                take(stored["entry"], same_launch)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, LookupError, TypeError) as error:
            self._node.warn("journal", [f"{self._path} cannot be read, and is passed over: {error}"])

    def write(self, entry: dict[str, Any]) -> None:
        self._written_s = time.monotonic()
        stored = {"about": self._about, "launch_id": self._node.launch_id, "written_s": time.time()}
        draft = self._path.with_suffix(".draft")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(stored | {"entry": entry}))
            draft.replace(self._path)
        except OSError as error:
            cause = (
                f"{self._path} cannot be written ({error.strerror}), so a restart would forget this flight"
            )
            self._node.warn("journal", [f"{cause}; set ROS_HOME"])
