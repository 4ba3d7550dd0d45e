"""The vehicle's side of the handshake: which trajectory it flies, and which it refuses."""

import math

import numpy as np

from uavmec_ros.flight.trajectory import Trajectory

JOIN_M, JOIN_MPS = 1.0, 2.5
"""A new trajectory joins the old one if their setpoints differ by no more than this."""
AHEAD_S = 2.0
"""The ground stamps by this vehicle's odometry. A later stamp is by its clock of before a restart."""
SAME_STAMP_S = 1e-4
"""Stamps that are closer than this differ only by the rounding of a message."""


class Follower:
    """A trajectory's stamp is the time of its first knot. None replaces one that has a later stamp.

    Every trajectory that arrives is answered with the one that is then in force. A refusal stamps that
    one anew, so the ground can tell that nothing which it sent earlier will be flown.

    Attributes:
        trajectory: What the vehicle flies.
    """

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory = trajectory
        self._stamp_s = -math.inf
        self._answer = trajectory
        self._answer_due = True

    def is_outdated(self, offered: Trajectory) -> bool:
        return offered.start_s < self._stamp_s - SAME_STAMP_S

    def joins(self, now_s: float, offered: Trajectory) -> bool:
        """Whether `offered` goes on from the present setpoint. One that is outdated, or late, does not."""
        if self._is_misdated(now_s, offered):
            return False
        time_s = max(now_s, offered.start_s)
        old, new = self.trajectory.at(time_s), offered.at(time_s)
        near = np.linalg.norm(new.position - old.position) <= JOIN_M
        return bool(near and np.linalg.norm(new.velocity - old.velocity) <= JOIN_MPS)

    def accept(self, now_s: float, offered: Trajectory) -> None:
        """Keep to the old trajectory until `offered` starts, and fly that from then on."""
        self.trajectory = self.trajectory.since(now_s).then(offered)
        self._answer_with(now_s, offered)

    def refuse(self, now_s: float, offered: Trajectory) -> None:
        if self._is_misdated(now_s, offered):
            self._answer_due = True
        else:
            self._answer_with(now_s, self.trajectory.since(max(now_s, offered.start_s)))

    def improvise(self, now_s: float, trajectory: Trajectory) -> None:
        """Fly a trajectory of the vehicle's own from now on."""
        self.trajectory = trajectory.since(now_s)
        self._answer_with(now_s, self.trajectory)

    def answer(self) -> Trajectory | None:
        """What to tell the ground, if there is anything."""
        due, self._answer_due = self._answer_due, False
        return self._answer if due else None

    def _is_misdated(self, now_s: float, offered: Trajectory) -> bool:
        return self.is_outdated(offered) or offered.start_s > now_s + AHEAD_S

    def _answer_with(self, now_s: float, trajectory: Trajectory) -> None:
        self._stamp_s = min(trajectory.start_s, now_s)
        self._answer = trajectory
        self._answer_due = True
