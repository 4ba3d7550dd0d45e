"""The site as the points of RViz's line lists and triangle lists."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats, at_height, grid_over
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import Ground
from uavmec_ros.model.site.shapes import wall_triangles

GRID_LINES = 41
MAX_WALLS = 12_000
"""RViz is shown the walls of the tallest buildings, up to this many: about 2 MB."""
SIMPLIFY_M = 1.0


def edges(shape: BaseGeometry, ground: Ground, height_m: float = 0.0) -> Floats:
    """The two ends of each edge of each ring, at a height above the ground, shape (edges, 2, 3)."""
    if not ground.flat:
        shape = shapely.segmentize(shape, shape.length / 200)
    return ground.above(Airspace(shape).edges.reshape(-1, 2, 2), height_m)


def relief(airspace: Airspace) -> Floats:
    """A wire grid on the ground of the area, as pairs of points."""
    grid = airspace.ground.beneath(grid_over(airspace.bounds, GRID_LINES))
    return np.vstack(
        [np.stack([lines[:-1], lines[1:]], axis=2).reshape(-1, 3) for lines in (grid, grid.swapaxes(0, 1))]
    )


def walls(buildings: Buildings, ground: Ground) -> Floats:
    """Their triangles."""
    tallest_first = np.argsort(-buildings.top_m, kind="stable")
    parts, owner = shapely.get_parts(
        shapely.simplify(buildings.footprints[tallest_first], SIMPLIFY_M), return_index=True
    )
    corners, ring = shapely.get_coordinates(shapely.get_exterior_ring(parts), return_index=True)
    first = np.flatnonzero(ring[:-1] == ring[1:])[:MAX_WALLS]
    ends = np.stack([corners[first], corners[first + 1]], axis=1)
    prism = tallest_first[owner[ring[first]], None]
    bottom_m = np.maximum(buildings.bottom_m[prism], ground.elevation_m(ends))
    return wall_triangles(at_height(ends, bottom_m), at_height(ends, buildings.top_m[prism]))
