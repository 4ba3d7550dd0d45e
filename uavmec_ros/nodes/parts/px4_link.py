"""The uXRCE-DDS topics of one PX4 vehicle."""

import math
from collections.abc import Callable
from typing import Any

from uavmec_ros.flight.px4.offboard import Offboard
from uavmec_ros.flight.px4.protocol import Output
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.mailbox import Mailbox
from uavmec_ros.nodes.common.topics import Topic
from uavmec_ros.nodes.parts import px4_convert
from uavmec_ros.nodes.parts.px4_convert import topic, unversioned


class Px4Link:
    def __init__(
        self, node: SwarmNode, prefix: str, vehicle: Offboard, on_charge: Callable[[float], None]
    ) -> None:
        self._node = node
        self._inputs: list[tuple[Mailbox, Callable[[Any], None]]] = []
        self._vehicle = vehicle
        self._on_charge = on_charge
        self._status = topic(prefix, "out/vehicle_status")
        self._position = topic(prefix, "out/vehicle_local_position", depth=1)
        self._listen(self._status, self._on_status)
        self._listen(self._position, self._on_position)
        # Older releases export none of these three, and the bridge flies without them.
        self._listen(topic(prefix, "out/vehicle_command_ack"), self._on_ack)
        self._listen(topic(prefix, "out/vehicle_land_detected"), self._on_landed)
        self._listen(topic(prefix, "out/battery_status"), self._on_battery)
        self._heartbeats = node.advertise(topic(prefix, "in/offboard_control_mode"))
        self._setpoints = node.advertise(topic(prefix, "in/trajectory_setpoint"))
        self._commands = node.advertise(topic(prefix, "in/vehicle_command"))
        self._heartbeat = px4_convert.heartbeat_message()

    def receive(self) -> None:
        """Give the vehicle all that PX4 has sent since the last call."""
        for mailbox, callback in self._inputs:
            for message in mailbox.take():
                callback(message)

    def send(self, output: Output) -> None:
        """The heartbeat goes last. If setpoints keep failing it stops too, so PX4 enters its failsafe."""
        if output.setpoint is not None:
            self._setpoints.publish(px4_convert.setpoint_message(output.setpoint))
        status = self._vehicle.telemetry.status
        if output.command is not None and status is not None:
            self._commands.publish(px4_convert.command_message(output.command, status))
        if output.heartbeat:
            self._heartbeats.publish(self._heartbeat)

    def diagnose(self, messages_match: bool) -> str | None:
        """What the ROS graph shows to be wrong with the link. `messages_match` if any vehicle is heard."""
        node = self._node
        telemetry = self._vehicle.telemetry
        for name, heard_s in (
            (self._status.name, telemetry.status_s),
            (self._position.name, telemetry.position_s),
        ):
            publishers = node.count_publishers(name)
            if publishers > 1:
                return f"several vehicles publish {name}; give each its own namespace"
            if heard_s == -math.inf:
                return self._why_unheard(name, publishers, messages_match)
        if node.count_publishers(self._setpoints.topic_name) > 1:
            return f"another node publishes {self._setpoints.topic_name}"
        return None

    def _why_unheard(self, name: str, publishers: int, messages_match: bool) -> str:
        if publishers:
            or_else = "" if messages_match else ", or px4_msgs does not match the firmware"
            return (
                f"{name} has a publisher but no data; the vehicle is off or out of its agent's reach{or_else}"
            )
        for other, _ in self._node.get_topic_names_and_types():
            if unversioned(other) == unversioned(name) and self._node.count_publishers(other):
                return f"it publishes {other}, not {name}; px4_msgs does not match the firmware"
        return (
            f"nothing publishes {name}; check the agent, and that its link is quick enough for time sync "
            "(or set UXRCE_DDS_SYNCT to 0); then the namespace, and that UXRCE_DDS_KEY is unique"
        )

    def _listen(self, source: Topic, callback: Callable[[Any], None]) -> None:
        self._inputs.append((Mailbox(self._node, source), callback))

    def _on_status(self, message: Any) -> None:
        self._vehicle.hear_status(self._node.now_s, px4_convert.read_status(message))

    def _on_position(self, message: Any) -> None:
        self._vehicle.telemetry.hear_position(self._node.now_s, px4_convert.read_estimate(message))

    def _on_ack(self, message: Any) -> None:
        if ack := px4_convert.read_ack(message):
            self._vehicle.hear_ack(*ack)

    def _on_landed(self, message: Any) -> None:
        self._vehicle.telemetry.landed = message.landed

    def _on_battery(self, message: Any) -> None:
        self._on_charge(px4_convert.read_charge(message))
