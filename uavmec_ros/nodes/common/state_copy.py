"""Keep the flight state alive across a restart: a latched message dies with its publisher."""

from collections.abc import Callable
from typing import Any

from uavmec_ros.codec import decode
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode


def keep_copy(node: SwarmNode, heard: Callable[[FlightState], None] = lambda state: None) -> None:
    """Publish each flight state again on the hidden topic, and tell `heard` of it."""
    copies = node.advertise(topics.FLIGHT_STATE_COPY)

    def on_state(message: Any) -> None:
        heard(decode.read_flight_state(message, node.scenario.fleet))
        copies.publish(message)

    node.listen(topics.FLIGHT_STATE, on_state)


def recall_copy(node: SwarmNode, recall: Callable[[FlightState, float], None]) -> None:
    """Tell `recall` of each copy that any node keeps, with its time."""

    def on_copy(message: Any) -> None:
        recall(decode.read_flight_state(message, node.scenario.fleet), decode.seconds(message.header.stamp))

    node.listen(topics.FLIGHT_STATE_COPY, on_copy)
