"""The least distance between trajectories, exactly, in continuous time."""

from collections.abc import Sequence

import numpy as np

from uavmec_ros.flight.paths import dot
from uavmec_ros.flight.trajectory import Motion, Trajectory
from uavmec_ros.model.arrays import Floats


class Timetable:
    """Many trajectories as padded arrays, to measure another one against."""

    def __init__(self, trajectories: Sequence[Trajectory]) -> None:
        columns = np.arange(max(len(trajectory.times_s) for trajectory in trajectories))
        rows = [(each, np.minimum(columns, len(each.times_s) - 1)) for each in trajectories]
        self._times_s = np.array([each.times_s[knots] for each, knots in rows])
        self._knots = Motion(*(np.array([each.knots[i][knots] for each, knots in rows]) for i in range(3)))

    def at(self, times_s: Floats) -> Motion:
        """Each trajectory at its own row of `times_s` (trajectories, times)."""
        clipped = np.clip(times_s, self._times_s[:, :1], self._times_s[:, -1:])
        knot = (
            np.arange(len(clipped))[:, None],
            (clipped[..., None] >= self._times_s[:, None]).sum(axis=2) - 1,
        )
        motion = Motion(*(values[knot] for values in self._knots)).after(clipped - self._times_s[knot])
        moving = (times_s >= self._times_s[:, :1])[..., None] & (times_s < self._times_s[:, -1:])[..., None]
        return Motion(motion.position, motion.velocity * moving, motion.acceleration * moving)

    def gaps_m(self, trajectory: Trajectory, from_s: float) -> Floats:
        """The closest that each comes to `trajectory`, from `from_s` on and for ever."""
        # Cut time at the knots of both, so that their relative acceleration is constant in each span.
        own_s = np.concatenate([[from_s], trajectory.times_s[trajectory.times_s > from_s]])
        own_s = np.broadcast_to(own_s, (len(self._times_s), len(own_s)))
        starts_s = np.sort(np.hstack([self._times_s.clip(from_s), own_s]), axis=1)
        spans_s = np.diff(starts_s, axis=1, append=starts_s[:, -1:])
        ours = trajectory.at(starts_s)
        theirs = self.at(starts_s)
        apart = Motion(*(a - b for a, b in zip(ours, theirs, strict=True)))
        gaps_m = _least_norm(Motion(*(values.reshape(-1, 3) for values in apart)), spans_s.ravel())
        return gaps_m.reshape(spans_s.shape).min(axis=1)


def closest_approach_m(trajectories: Sequence[Trajectory], from_s: float) -> Floats:
    """The least distance of each pair from `from_s` on, shape (UAVs, UAVs); infinite on the diagonal."""
    table = Timetable(trajectories)
    gaps_m = np.array([table.gaps_m(trajectory, from_s) for trajectory in trajectories])
    np.fill_diagonal(gaps_m, np.inf)
    return gaps_m


def _least_norm(motion: Motion, spans_s: Floats) -> Floats:
    """The least length of `motion`'s position over each span.

    It lies at an end of the span, or where the derivative of |p + vt + at²/2|² is zero. That is a cubic
    in t, whose roots are the eigenvalues of its companion matrix. With no acceleration it is linear.
    """
    p, v, a = motion
    pv = dot(p, v)
    vv = dot(v, v)
    aa = dot(a, a)
    times_s = np.zeros((len(spans_s), 5))  # the start, the end, and up to three roots
    times_s[:, 1] = spans_s
    times_s[:, 2] = -pv / np.maximum(vv, 1e-18)
    curved = aa > 1e-12
    companions = np.tile(np.eye(3, k=-1), (int(curved.sum()), 1, 1))
    cubic = np.column_stack([3 * dot(v, a), 2 * (vv + dot(p, a)), 2 * pv])
    companions[:, 0] = -cubic[curved] / aa[curved, None]
    times_s[curved, 2:] = np.linalg.eigvals(companions).real
    points = Motion(*(values[:, None] for values in motion)).after(times_s.clip(0, spans_s[:, None])).position
    return np.sqrt(dot(points, points).min(axis=1))
