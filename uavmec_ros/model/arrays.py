"""Array types, points, and the tolerance on every limit."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

FOOT_M = 0.3048

SLACK = 1 + 1e-6
"""A value meets a limit if it is at most `limit * SLACK`."""

ROUNDING = 1 + 1e-9
"""The same sum may differ by this factor when it is worked out twice. It is well within SLACK."""


def at_height(xy: Floats, height_m: Floats | float) -> Floats:
    """Points `[x, y, z]`, from `xy` with `[x, y]` on its last axis. The two broadcast."""
    return np.stack(np.broadcast_arrays(xy[..., 0], xy[..., 1], height_m), axis=-1)


def ground_distance_m(first: Floats, second: Floats) -> Floats:
    """The horizontal distance between points, which have x and y first on their last axis."""
    return np.sqrt((first[..., 0] - second[..., 0]) ** 2 + (first[..., 1] - second[..., 1]) ** 2)


def rows_of(*points: Floats) -> list[Floats]:
    """Arrays of points, broadcast against each other and copied as rows, as compiled code takes them."""
    return [
        np.array(each, float, order="C").reshape(-1, each.shape[-1]) for each in np.broadcast_arrays(*points)
    ]


def marks_m(path: Floats) -> Floats:
    """How far along `path` (points, 2 or 3) each of its points is."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])


def without_repeats(path: Floats, within_m: float = 1e-9) -> Floats:
    """`path` less each point that is no farther than `within_m` from the one before."""
    return path[np.append(True, np.linalg.norm(np.diff(path, axis=0), axis=1) > within_m)]


def grid_over(bounds: Floats, across: int) -> Floats:
    """Points from corner to corner of `bounds`, in rows from the south, shape (across, across, 2)."""
    return np.stack(np.meshgrid(*np.linspace(bounds[0], bounds[1], across).T), axis=-1)
