"""Paths of straight legs, with no times: where along one a UAV would be too close to others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask, marks_m
from uavmec_ros.model.site.ground import Ground

TINY = 1e-12
"""Stands in for a divisor that is zero because two legs are parallel, or at right angles."""


class Spans(NamedTuple):
    """Stretches of a path, in metres from its start, and the UAV that each is too close to."""

    enter_m: Floats
    leave_m: Floats
    uav: Ints


class Legs(NamedTuple):
    """Straight legs of any UAVs. `starts` and `ends` have shape (legs, 3). A leg may have no length."""

    starts: Floats
    ends: Floats
    uav: Ints

    @classmethod
    def of(cls, path: Floats, uav: int) -> "Legs":
        """The legs between the points of `path` (points, 3), which may be a single one."""
        if len(path) == 1:
            return cls(path, path, np.array([uav]))
        return cls(path[:-1], path[1:], np.full(len(path) - 1, uav))

    @classmethod
    def joined(cls, parts: Iterable["Legs"]) -> "Legs":
        none = cls(np.empty((0, 3)), np.empty((0, 3)), np.empty(0, np.intp))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def only(self, which: Mask) -> "Legs":
        return Legs._make(values[which] for values in self)

    def in_steps(self, rise_m: float) -> "Legs":
        """The same legs, with each that slopes cut into pieces that rise or fall by `rise_m` at most."""
        along = self.ends - self.starts
        slopes = np.linalg.norm(along[:, :2], axis=1) > rise_m
        counts = np.where(slopes, np.abs(along[:, 2]) // rise_m + 1, 1).astype(int)
        leg = np.repeat(np.arange(len(counts)), counts)
        piece = np.arange(len(leg)) - np.searchsorted(leg, leg)
        step = along[leg] / counts[leg, None]
        pieces_after = counts[leg] - piece - 1
        return Legs(
            self.starts[leg] + piece[:, None] * step,
            self.ends[leg] - pieces_after[:, None] * step,
            self.uav[leg],
        )

    def aloft(self, ground: Ground) -> Mask:
        """Which legs have an end in the air."""
        return ground.aloft(self.starts) | ground.aloft(self.ends)

    def distance_m(self, point: Floats) -> Floats:
        """From `point` to each leg, shape (legs,)."""
        along = self.ends - self.starts
        offset = point - self.starts
        share = (dot(offset, along) / np.maximum(dot(along, along), TINY)).clip(0, 1)
        return np.linalg.norm(offset - share[:, None] * along, axis=1)

    def spans(self, path: Floats, radius_m: Floats | float) -> Spans:
        """The stretches of `path` (points, 3) that are within `radius_m` of a leg: one value, or one each.

        The points that close to a leg form a capsule, which a straight line crosses in one stretch. That
        is the union of its stretches in the capsule's cylinder and in the balls at its two ends.
        """
        squared_m2 = np.square(np.maximum(radius_m, 0))
        heading, length_m = _directions(path[:-1], path[1:])
        axis, axis_m = _directions(self.starts, self.ends)
        # From here on, a row is a leg of the path and a column is one of ours.
        offset = path[:-1, None] - self.starts
        cosine = heading @ axis.T
        ahead_m = dot(offset, heading[:, None])
        along_m = dot(offset, axis)
        outside_m2 = dot(offset, offset) - squared_m2

        first_ball = _below_zero(1.0, ahead_m, outside_m2)
        last_ball = _below_zero(1.0, ahead_m - axis_m * cosine, outside_m2 - axis_m * (2 * along_m - axis_m))
        tube = _below_zero(1 - cosine**2, ahead_m - along_m * cosine, outside_m2 - along_m**2)
        slope = np.where(np.abs(cosine) < TINY, TINY, cosine)
        faces_m = -along_m / slope, (axis_m - along_m) / slope
        cylinder = np.maximum(tube[0], np.minimum(*faces_m)), np.minimum(tube[1], np.maximum(*faces_m))
        crossed = cylinder[0] < cylinder[1]

        enter_m = np.minimum.reduce([first_ball[0], last_ball[0], np.where(crossed, cylinder[0], np.inf)])
        leave_m = np.maximum.reduce([first_ball[1], last_ball[1], np.where(crossed, cylinder[1], -np.inf)])
        enter_m = np.maximum(enter_m, 0)
        leave_m = np.minimum(leave_m, length_m[:, None])
        row, column = np.nonzero((enter_m < leave_m) & (squared_m2 > 0))
        before_m = (np.cumsum(length_m) - length_m)[row]
        return Spans(before_m + enter_m[row, column], before_m + leave_m[row, column], self.uav[column])


def split(path: Floats, at_m: float) -> tuple[Floats, Floats]:
    """The part of `path` up to `at_m` along it, and the rest. Both have the point at which they meet."""
    marks = marks_m(path)
    point = [np.interp(at_m, marks, coordinate) for coordinate in path.T]
    return np.vstack([path[marks < at_m], point]), np.vstack([point, path[marks > at_m]])


def dot(a: Floats, b: Floats) -> Floats:
    """The scalar product over the last axis."""
    return np.einsum("...i,...i", a, b)


def _directions(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Unit vectors, which are zero for a leg of no length; and the lengths."""
    length_m = np.linalg.norm(ends - starts, axis=1)
    return (ends - starts) / np.maximum(length_m, TINY)[:, None], length_m


def _below_zero(a: Floats | float, b: Floats, c: Floats) -> tuple[Floats, Floats]:
    """From where to where a s² + 2 b s + c is negative; from infinity to minus infinity if it never is."""
    a = np.maximum(a, TINY)
    discriminant = b * b - a * c
    half_width = np.where(discriminant > 0, np.sqrt(np.abs(discriminant)) / a, -np.inf)
    return -b / a - half_width, -b / a + half_width
