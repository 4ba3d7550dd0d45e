"""The markers node: the swarm for RViz, drawn only while somebody is looking."""

import itertools
from typing import TYPE_CHECKING, Any

from visualization_msgs.msg import MarkerArray

from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode

if TYPE_CHECKING:
    from uavmec_ros.nodes.parts.scene import Scene

TICK_S = 0.2
TICKS_A_DEVICE_CHECK = 5
TICKS_A_REFRESH = 25
"""Everything is sent this often, for a viewer that was reset, or that came as another left."""


class MarkersNode(SwarmNode):
    """Sends what has changed, and everything whenever a subscriber joins."""

    def __init__(self) -> None:
        super().__init__("markers")
        self._publisher = self.advertise(topics.MARKERS)
        self._scene: Scene | None = None
        self._inputs: list[Any] = []
        self._viewers, self._ticks = 0, itertools.count()
        self.every(TICK_S, self._tick)

    def status(self) -> tuple[str, dict[str, object]]:
        return "drawing" if self._viewers else "idle", {"subscribers": self._viewers}

    def _tick(self) -> None:
        before, self._viewers = self._viewers, self._publisher.get_subscription_count()
        if not self._viewers:
            self._look_away()
            return
        scene, tick = self._scene or self._look(), next(self._ticks)
        if tick % TICKS_A_DEVICE_CHECK == 0:
            scene.check_devices()
        afresh = self._viewers > before or tick % TICKS_A_REFRESH == 0
        if markers := scene.everything() if afresh else scene.changes():
            self._publisher.publish(MarkerArray(markers=markers))

    def _look(self) -> "Scene":
        from uavmec_ros.nodes.parts.scene import Scene  # a run that nobody watches need not load matplotlib

        own = set(self.subscriptions)
        self._scene = Scene(self)
        self._inputs = [subscription for subscription in self.subscriptions if subscription not in own]
        return self._scene

    def _look_away(self) -> None:
        self._scene = None
        while self._inputs:
            self.destroy_subscription(self._inputs.pop())


def make_node() -> SwarmNode:
    return MarkersNode()
