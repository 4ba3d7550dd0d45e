"""Small helpers for polygons, and for paths through a graph."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, Ints


def polygons(shape: BaseGeometry) -> list[shapely.Polygon]:
    """The parts that enclose something."""
    return [part for part in shapely.get_parts(shape) if part.area > 0]


def wall_triangles(bottoms: Floats, tops: Floats) -> Floats:
    """Two for each wall, from its bottom and its top edge of shape (walls, 2, 3); shape (walls, 6, 3)."""
    return np.hstack([bottoms, tops])[:, [0, 1, 3, 0, 3, 2]]


def nodes_between(predecessors: Ints, source: int, target: int) -> Ints:
    """A shortest path, which must exist, from the `predecessors` that scipy gives for `source`."""
    nodes = [target]
    while nodes[-1] != source:
        nodes.append(predecessors[nodes[-1]])
    return np.array(nodes[::-1], np.intp)
