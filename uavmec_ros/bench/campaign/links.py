"""Links that delay, lose and cut off messages as DDS does over a radio."""

import math
import random
from collections import deque
from collections.abc import Hashable
from typing import Any

from uavmec_ros.bench.campaign.script import LinkQuality

RESEND_S = 3.0
"""DDS sends a lost message of a latched topic again within this time."""
WIRE = LinkQuality(0.0, 0.0)


class Link:
    """One direction between two processes. Messages keep their order."""

    def __init__(self, quality: LinkQuality, rng: random.Random) -> None:
        self._quality = quality
        self._rng = rng
        self._queue: deque[tuple[float, Hashable, Any]] = deque()
        self._latched: dict[Hashable, Any] = {}
        self._resend_s: dict[Hashable, float] = {}
        self.cut_until_s = self.lost_latched_s = -math.inf

    def send(self, now_s: float, topic: Hashable, message: Any, *, latched: bool = False) -> None:
        """Of a `latched` topic, the last message always arrives in the end."""
        rng = self._rng
        if latched:
            self._latched[topic] = message
            self._resend_s.pop(topic, None)
        if now_s >= self.cut_until_s and rng.random() >= self._quality.loss:
            self._queue.append((now_s + self._quality.most_delay_s * rng.random() ** 2, topic, message))
        elif latched:
            self.lost_latched_s = now_s
            self._resend_s[topic] = now_s + RESEND_S * rng.random()

    def receive(self, now_s: float) -> list[tuple[Hashable, Any]]:
        for topic in [topic for topic, due_s in self._resend_s.items() if due_s <= now_s]:
            self.send(now_s, topic, self._latched[topic], latched=True)
        arrived = []
        while self._queue and self._queue[0][0] <= now_s + self._quality.most_delay_s / 8:
            arrived.append(self._queue.popleft()[1:])
        return arrived

    def new_sender(self) -> None:
        """A latched message dies with its publisher."""
        self._latched.clear()
        self._resend_s.clear()

    def new_receiver(self, now_s: float) -> None:
        """It is sent each latched message."""
        self._resend_s = {topic: now_s + self._rng.random() for topic in self._latched}
