"""Decide when demand has changed enough to plan again."""

import math

import numpy as np

from uavmec_ros.model.devices import Devices

GATHER_S = 1.0
"""After a change is first seen, other gateways get this long to send their part of it."""
REST_S_A_DEVICE = 1e-3
"""Solves are at least this far apart for each device, which is a few times what a replan takes."""


class Replanning:
    def __init__(self) -> None:
        self._planned = Devices.at([])
        self._planned_s = -math.inf
        self._changed_s: float | None = None
        self.forced = self._retrying = False

    def force(self) -> None:
        """Plan again at once, although demand is the same. The first plan is not hurried."""
        self.forced = self._planned_s > -math.inf

    def retry(self) -> None:
        """Plan again after the usual interval, although demand is the same."""
        self._retrying = True

    def due(self, now_s: float, devices: Devices, interval_s: float, distance_m: float) -> bool:
        """Whether to start on a plan for `devices` now. If so, they count as planned for."""
        if not self.forced:
            if not self._retrying and not differs(self._planned, devices, distance_m):
                self._changed_s = None
                return False
            if self._changed_s is None or now_s < self._changed_s:
                self._changed_s = now_s
            rest_s = max(interval_s, REST_S_A_DEVICE * len(devices))
            if now_s - self._changed_s < GATHER_S or 0 <= now_s - self._planned_s < rest_s:
                return False
        self._planned = devices
        self._planned_s = now_s
        self._changed_s = None
        self.forced = self._retrying = False
        return True


def differs(before: Devices, after: Devices, distance_m: float) -> bool:
    """Whether a device joined, left, changed its load, or moved farther than `distance_m`."""
    if before is after:
        return False
    if before.ids != after.ids or np.any(np.linalg.norm(after.xy - before.xy, axis=1) > distance_m):
        return True
    pairs = zip(before.fields.values(), after.fields.values(), strict=True)
    return not all(np.array_equal(old, new, equal_nan=True) for old, new in pairs)
