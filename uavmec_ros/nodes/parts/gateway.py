"""Report a simulated crowd on the device topics, as a field gateway would."""

import math
from collections import deque

import numpy as np

from uavmec_ros.codec import encode
from uavmec_ros.model.arrays import Ints
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.sim.crowd import AnyCrowd

PERIOD_S = 1.0
DEVICES_A_MESSAGE = 1000
"""Large best-effort messages overflow the transport's buffers, so a crowd is sent in parts."""


class Gateway:
    def __init__(self, node: SwarmNode, crowd: AnyCrowd) -> None:
        self._crowd = crowd
        self._positions, self._loads = node.advertise(topics.POSITIONS), node.advertise(topics.TASK_LOADS)
        self._reported = np.zeros(len(crowd.present), bool)
        self._parts: deque[Ints] = deque()
        self._round_s = -math.inf

    def report(self, time_s: float) -> None:
        """Send the next part, if a round is under way or due."""
        crowd = self._crowd
        if not self._parts and time_s - self._round_s >= PERIOD_S:
            self._round_s = time_s
            self._parts.extend(self._split())
        if self._parts:
            rows = self._parts.popleft()
            here = crowd.present[rows]
            devices = crowd.devices.subset(rows[here])
            departed = crowd.devices.subset(rows[self._reported[rows] & ~here]).ids
            self._reported[rows] = here
            self._positions.publish(encode.positions_message(time_s, devices, departed))
            self._loads.publish(encode.loads_message(time_s, devices))

    def _split(self) -> list[Ints]:
        rows = np.arange(len(self._reported))
        return np.array_split(rows, max(math.ceil(len(rows) / DEVICES_A_MESSAGE), 1))
