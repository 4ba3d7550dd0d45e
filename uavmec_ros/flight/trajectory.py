"""Timed trajectories of piecewise constant acceleration."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats

LOWEST_HOVER_M = 2.0
"""No UAV is left to hover lower than this, where it could be taken to have landed."""
SPOOL_UP_S = 6.0
"""A take-off is announced this long ahead, for the vehicle to arm and spin up its rotors."""
CHORD_S = 0.1
"""A curved piece counts as straight legs this long, which at 3 m/s² are true to 4 mm."""
SAME_PLACE_M = 1e-3
"""Goals and ends of trajectories that are closer than this differ only by rounding."""
INSTANT_S = 1e-9
"""Knots that are closer in time than this are one."""


class Motion(NamedTuple):
    """In `map`, with x, y and z on the last axis."""

    position: Floats
    velocity: Floats
    acceleration: Floats

    def after(self, seconds: Floats) -> "Motion":
        """The motion some time later, at the same acceleration."""
        seconds = seconds[..., None]
        position = self.position + (self.velocity + self.acceleration * seconds / 2) * seconds
        return Motion(position, self.velocity + self.acceleration * seconds, self.acceleration)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Knots, between which the acceleration is constant. Before and after them the UAV stands still.

    `times_s` has shape (knots,), and each array of `knots` (knots, 3).
    """

    times_s: Floats
    knots: Motion

    @classmethod
    def hold(cls, time_s: float, position: Floats) -> Self:
        return cls.accelerating(time_s, position, np.zeros(3), [], [])

    @classmethod
    def accelerating(
        cls,
        time_s: float,
        position: Floats,
        velocity: Floats,
        durations_s: ArrayLike,
        accelerations: ArrayLike,
    ) -> Self:
        """From a position and velocity, through phases of constant acceleration that end at rest."""
        durations = np.asarray(durations_s, float)
        lasting = durations > INSTANT_S
        durations = durations[lasting]
        pushes = np.reshape(np.asarray(accelerations, float), (-1, 3))[lasting]
        velocities = np.cumsum(np.vstack([velocity, pushes * durations[:, None]]), axis=0)
        steps = (velocities[:-1] + velocities[1:]) / 2 * durations[:, None]
        velocities[-1] = 0
        knots = Motion(
            np.cumsum(np.vstack([position, steps]), axis=0), velocities, np.vstack([pushes, np.zeros(3)])
        )
        return cls(time_s + np.cumsum([0.0, *durations]), knots)

    @property
    def start_s(self) -> float:
        return float(self.times_s[0])

    @property
    def end_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def goal(self) -> Floats:
        """Where the trajectory ends."""
        return np.asarray(self.knots.position[-1])

    @cached_property
    def path(self) -> Floats:
        """The points (points, 3) between which the trajectory runs in straight legs."""
        position, velocity, acceleration = self.knots
        bend = np.abs(velocity * acceleration[:, [1, 2, 0]] - velocity[:, [1, 2, 0]] * acceleration)
        if bend.max() > 1e-6:
            return self.at([*np.arange(self.start_s, self.end_s, CHORD_S), self.end_s]).position
        corner = np.abs(velocity).max(axis=1) < 1e-6
        corner[[0, -1]] = True
        points = position[corner]
        moved = np.abs(points[1:] - points[:-1]).max(axis=1) > 1e-6
        return points[np.concatenate([[True], moved])]

    def at(self, time_s: ArrayLike) -> Motion:
        """The setpoint at one time or many."""
        if isinstance(time_s, float):
            return self._at_instant(time_s)
        time_s = np.asarray(time_s, float)
        clipped = np.clip(time_s, self.start_s, self.end_s)
        knot = np.searchsorted(self.times_s, clipped, side="right") - 1
        motion = Motion(*(values[knot] for values in self.knots)).after(clipped - self.times_s[knot])
        moving = ((self.start_s <= time_s) & (time_s < self.end_s))[..., None]
        return Motion(motion.position, motion.velocity * moving, motion.acceleration * moving)

    def _at_instant(self, time_s: float) -> Motion:
        """A fifth of the cost of the general case, for the loops that run at every tick."""
        knot = bisect_right(self._times_s, time_s) - 1
        if not 0 <= knot < len(self._times_s) - 1:
            return Motion(self.knots.position[max(knot, 0)].copy(), np.zeros(3), np.zeros(3))
        seconds = time_s - self._times_s[knot]
        position, velocity, acceleration = (values[knot] for values in self.knots)
        gained = acceleration * seconds
        return Motion(position + (velocity + gained / 2) * seconds, velocity + gained, acceleration.copy())

    @cached_property
    def _times_s(self) -> list[float]:
        return list(self.times_s.tolist())

    def delayed(self, seconds: float) -> Self:
        return type(self)(self.times_s + seconds, self.knots)

    def since(self, time_s: float) -> Self:
        """The part from `time_s` on."""
        later = self.times_s > time_s
        pairs = zip(self.at(time_s), self.knots, strict=True)
        knots = (np.concatenate([now[None], rest[later]]) for now, rest in pairs)
        return type(self)(np.concatenate([[time_s], self.times_s[later]]), Motion(*knots))

    def then(self, following: Self) -> Self:
        """This trajectory until `following` starts, and `following` from there."""
        earlier = self.times_s < following.start_s - INSTANT_S
        knots = (np.vstack([old[earlier], new]) for old, new in zip(self.knots, following.knots, strict=True))
        return type(self)(np.concatenate([self.times_s[earlier], following.times_s]), Motion(*knots))
