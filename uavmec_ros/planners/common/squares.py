"""Square cells over the airspace, each given by its centre and half its side."""

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.site.airspace import EDGE_M, Airspace

QUARTER_CENTRES = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2
"""From a square's centre to those of its quarters, in halves of its side."""


def root_square(airspace: Airspace) -> tuple[Floats, float]:
    """The centre and the half side of a square that holds every point that the scorer takes as inside."""
    bounds = airspace.bounds
    return bounds.mean(axis=0), float(np.ptp(bounds, axis=0).max() / 2 + 2 * EDGE_M)


def quarters(centres: Floats, half_m: Floats | float) -> Floats:
    """The centres of the four parts of each square, shape (squares, 4, 2)."""
    return centres[:, None] + np.reshape(half_m, (-1, 1, 1)) * QUARTER_CENTRES


def touch_airspace(airspace: Airspace, centres: Floats, half_m: Floats | float) -> Mask:
    """Whether each square, shape (squares, 2), may hold a point that the scorer takes as inside."""
    airspace = airspace.at_any_height
    touching = airspace.contains(centres)
    reach_m = np.broadcast_to(half_m, len(centres))[~touching, None] + 2 * EDGE_M
    boxes = shapely.box(*(centres[~touching] - reach_m).T, *(centres[~touching] + reach_m).T)
    shapely.prepare(airspace.free)
    touching[~touching] = shapely.intersects(airspace.free, boxes)
    return touching


def distance_to_square_m(xy: Floats, centres: Floats, half_m: Floats | float) -> Floats:
    """From each point to the nearest point of its square; 0 inside it. The arguments broadcast."""
    east_m = np.maximum(np.abs(xy[..., 0] - centres[..., 0]) - half_m, 0)
    north_m = np.maximum(np.abs(xy[..., 1] - centres[..., 1]) - half_m, 0)
    return np.sqrt(east_m**2 + north_m**2)
