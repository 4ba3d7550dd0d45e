"""Keep a Demand table from the device topics."""

from dataclasses import dataclass
from typing import Any

from uavmec_ros.codec import decode
from uavmec_ros.dispatch.demand import DEVICE_TIMEOUT_S, Demand
from uavmec_ros.flight.silence import SilenceClock
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.settings import Settings, positive, setting
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class DemandParameters(Settings):
    device_timeout_s: float = setting(
        positive, DEVICE_TIMEOUT_S, doc="A device is dropped after this much silence."
    )


class DemandInput:
    """If every gateway falls silent, the devices are kept: it is likelier the link than the crowd."""

    def __init__(self, node: SwarmNode) -> None:
        self._node, self._demand, self._silence = node, Demand(node.scenario), SilenceClock()
        self._settings = Parameters(node, DemandParameters())
        self._heard_s = 0.0
        node.listen(topics.POSITIONS, self._on_positions)
        node.listen(topics.TASK_LOADS, self._on_loads)

    def devices(self) -> Devices:
        """The devices that are present now."""
        node, timeout_s = self._node, self._settings.values.device_timeout_s
        node.warn("devices", self._demand.expire(self._silence.time_s, timeout_s))
        if node.stopwatch.waited_s - self._heard_s > timeout_s:
            publishers = node.count_publishers(node.resolve_topic_name(topics.POSITIONS.name))
            node.warn(
                topics.POSITIONS.name, [f"silent, with {publishers} publishers; the last demand is held"]
            )
        return self._demand.devices()

    def _on_positions(self, message: Any) -> list[str]:
        ids, xy = decode.read_positions(message, self._node.scenario.origin)
        self._heard_s, now_s = self._node.stopwatch.waited_s, self._hear()
        return self._demand.locate(ids, xy, now_s) + self._demand.remove(message.departed, now_s)

    def _on_loads(self, message: Any) -> list[str]:
        return self._demand.load(*decode.read_loads(message), self._hear())

    def _hear(self) -> float:
        return self._silence.hear(self._node.stopwatch.waited_s, self._settings.values.device_timeout_s)
