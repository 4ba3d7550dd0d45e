"""The trajectory node's topics to and from each vehicle: trajectories and contact out, answers in."""

import time
from functools import partial
from typing import Any

import numpy as np
from rclpy.duration import Duration

from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.supervisor import CONTACT_S, FlightSupervisor
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode

REPEATS = 5
"""DDS resends a lost message only after seconds, so one that is not acknowledged is sent again each tick."""


class Uplink:
    def __init__(self, node: SwarmNode, supervisor: FlightSupervisor) -> None:
        self._node = node
        self._supervisor = supervisor
        self._ids = ids = node.scenario.fleet.ids
        self._answers = [
            node.listen(topics.FOLLOWING.of(uav_id), partial(self._on_answer, uav))
            for uav, uav_id in enumerate(ids)
        ]
        self._trajectories = [node.advertise(topics.TRAJECTORY.of(uav_id)) for uav_id in ids]
        self._contacts = [node.advertise(topics.CONTACT.of(uav_id)) for uav_id in ids]
        self._unsent: dict[int, Trajectory] = {}
        self._unacknowledged: dict[int, tuple[Any, int]] = {}  # each message, and the repeats left
        self._contact_s = time.monotonic()

    def discover(self) -> None:
        """Find which vehicles will answer. Such a one offers that topic before its odometry."""
        for handshake, answers in zip(self._supervisor.handshakes, self._answers, strict=True):
            if not handshake.known and answers.get_publisher_count():
                handshake.answers = True

    def send(self, trajectories: dict[int, Trajectory]) -> None:
        """Publish what is due. A trajectory that fails is tried again."""
        self._repeat()
        self._unsent |= trajectories
        for uav, trajectory in list(self._unsent.items()):
            with self._node.isolate(self._ids[uav]):
                message = encode.trajectory_message(self._ids[uav], trajectory)
                self._trajectories[uav].publish(message)
                self._unacknowledged[uav] = message, REPEATS
                del self._unsent[uav]
        if time.monotonic() - self._contact_s >= CONTACT_S:
            self._contact_s = time.monotonic()
            contact = encode.contact_message(self._node.now_s, self._supervisor.may_take_off)
            for uav in np.flatnonzero(self._supervisor.in_contact).tolist():
                if self._contacts[uav].get_subscription_count():
                    self._contacts[uav].publish(contact)

    def _repeat(self) -> None:
        waiting = self._unacknowledged
        self._unacknowledged = {}
        for uav, (message, repeats) in waiting.items():
            with self._node.isolate(self._ids[uav]):
                answered = (
                    self._supervisor.handshakes[uav].answers and self._supervisor.handshakes[uav].settled
                )
                if repeats and not answered and not self._trajectories[uav].wait_for_all_acked(Duration()):
                    self._unacknowledged[uav] = message, repeats - 1
                    self._trajectories[uav].publish(message)

    def _on_answer(self, uav: int, message: Any) -> None:
        self._supervisor.handshakes[uav].hear(decode.read_trajectory(message))
