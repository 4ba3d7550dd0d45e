"""Shortest horizontal routes that stay in the airspace."""

import numpy as np
import shapely
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.airspace import Airspace


class Router:
    """A visibility graph over the corners that a shortest route can bend round."""

    def __init__(self, airspace: Airspace) -> None:
        self.airspace = airspace
        self._corners = _inward_corners(airspace)
        direct = np.array([self._sight_m(corner) for corner in self._corners]).reshape(
            (len(self._corners),) * 2
        )
        self._between_m, self._before = direct, np.zeros(direct.shape, int)
        if len(direct):
            graph = csgraph_from_dense(direct, null_value=np.inf)
            self._between_m, self._before = shortest_path(graph, return_predecessors=True)

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        """The points `[x, y]` from `start` to `goal`, both included, or None if nothing joins them."""
        start, goal = start[:2], goal[:2]
        if self.airspace.covers(start, goal):
            return np.array([start, goal])
        length_m = self._sight_m(start)[:, None] + self._between_m + self._sight_m(goal)
        if not np.isfinite(length_m).any():
            return None
        first, last = np.unravel_index(length_m.argmin(), length_m.shape)
        bends = [last]
        while bends[-1] != first:
            bends.append(self._before[first, bends[-1]])
        return np.vstack([start, self._corners[bends[::-1]], goal])

    def _sight_m(self, point: Floats) -> Floats:
        """The distance to each corner, or infinity where it is out of sight."""
        distance_m = np.linalg.norm(self._corners - point, axis=1)
        return np.where(self.airspace.covers(point, self._corners), distance_m, np.inf)


def _inward_corners(airspace: Airspace) -> Floats:
    """The vertices at which the edge of the airspace points into it."""
    corners = [np.empty((0, 2))]
    for part in shapely.get_parts(shapely.remove_repeated_points(airspace.free)):
        polygon = shapely.geometry.polygon.orient(part)  # the inside is now on the left of every ring
        for ring in (polygon.exterior, *polygon.interiors):
            points = np.array(ring.coords)[:-1, :2]
            into, out = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
            corners.append(points[into[:, 0] * out[:, 1] < into[:, 1] * out[:, 0]])
    return np.vstack(corners)
