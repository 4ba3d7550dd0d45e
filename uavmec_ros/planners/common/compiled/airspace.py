"""Where a UAV may hover, for compiled code. `edges` is always in the form of `Airspace.edges`."""

import math

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.compiling.decorators import inlined, lean
from uavmec_ros.planners.common import separation
from uavmec_ros.planners.common.compiled.links import nearest_site
from uavmec_ros.planners.common.link_table import LinkTable

breaks_separation = inlined(separation.breaks_separation)


@inlined
def contains(edges: Floats, x: float, y: float) -> bool:
    """Whether a point is in the airspace, by the even-odd rule. One on the very edge may go either way."""
    inside = False
    for edge in range(len(edges)):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside


@lean
def nearest_inside(edges: Floats, x: float, y: float) -> tuple[float, float]:
    """The point itself if it is in the airspace, or else the nearest one on its edge."""
    if contains(edges, x, y):
        return x, y
    least_m2 = math.inf
    nearest = x, y
    for edge in range(len(edges)):
        x0, y0 = edges[edge, 0], edges[edge, 1]
        east_m, north_m = edges[edge, 2] - x0, edges[edge, 3] - y0
        along = ((x - x0) * east_m + (y - y0) * north_m) / (east_m**2 + north_m**2 + 1e-30)
        along = min(max(along, 0.0), 1.0)
        foot = x0 + along * east_m, y0 + along * north_m
        away_m2 = (foot[0] - x) ** 2 + (foot[1] - y) ** 2
        if away_m2 < least_m2:
            least_m2 = away_m2
            nearest = foot
    return nearest


@inlined
def hover_point(edges: Floats, table: LinkTable, x: float, y: float) -> tuple[float, float]:
    """A point near (x, y) that is in the airspace, and whose links `table` knows."""
    x, y = nearest_inside(edges, x, y)
    return nearest_site(table, x, y)
