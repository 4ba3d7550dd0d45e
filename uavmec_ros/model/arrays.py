"""Array types, points, and the tolerance on every limit."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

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
