"""What one autopilot has reported, judged by when it arrived: its own stamps may drift or jump."""

import math

from uavmec_ros.flight.px4.frames import LocalFrame
from uavmec_ros.flight.px4.protocol import Estimate, Status
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.ground import Ground

STATUS_PERIOD_S = 0.5
"""PX4 sends its status this often."""
STATUSES_MISSED = 4
"""The status is silent once this many periods have passed on top of the timeout."""
FRESH_S = 0.3


class Telemetry:
    def __init__(self, origin: Origin, timeout_s: float, ground: Ground) -> None:
        self._ground = ground
        self._origin = origin
        self._timeout_s = timeout_s
        self.status: Status | None = None
        self.frame: LocalFrame | None = None
        self.landed = False  # before 1.16 PX4 does not say
        self.charge = math.nan  # until it is reported
        self.dead_reckoning = False
        self.ground_altitude_m: float | None = None  # as an earlier bridge knew it
        self.status_s = self.position_s = -math.inf
        self._valid = False

    def hear_status(self, now_s: float, status: Status) -> None:
        self.status = status
        self.status_s = now_s

    def hear_position(self, now_s: float, estimate: Estimate | None) -> None:
        """`estimate` is None if the autopilot has no origin yet, or does not trust its position."""
        elapsed_s = min(now_s - self.position_s, self._timeout_s)
        self.position_s = now_s
        self._valid = estimate is not None
        if estimate is not None:
            self.dead_reckoning = estimate.dead_reckoning
            self.frame = self.frame or LocalFrame(
                self._origin, estimate, self.ground_altitude_m, self._ground
            )
            self.frame.update(
                estimate, elapsed_s, on_ground=self.status is not None and not self.status.armed
            )

    def is_fresh(self, now_s: float) -> bool:
        """Whether the position is recent enough to steer from. A fast vehicle soon leaves it behind."""
        return now_s - self.position_s <= FRESH_S

    def fault(self, now_s: float) -> str | None:
        """Why the vehicle's state is not known, if it is not."""
        if now_s - self.status_s > self._timeout_s + STATUSES_MISSED * STATUS_PERIOD_S:
            return "its status is silent"
        if now_s - self.position_s > self._timeout_s:
            return "its position is silent"
        return None if self._valid else "it has no valid global position"
