"""Short horizontal routes that stay in the airspace."""

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, csgraph_from_dense, dijkstra, shortest_path
from scipy.spatial import Delaunay, KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.shapes import nodes_between

MAX_EXACT_CORNERS = 160
"""A visibility graph takes about 0.2 s to build for this many, and its cost grows faster than the square."""
LONGEST_SIDE_SHARE = 1 / 100
"""Of the airspace's extent. A mesh has points this close along each side, so that few edges cross it."""
NEAREST_TRIED = 32
"""A point joins a mesh at those of this many nearest points that it sees, if it sees any."""


class Router:
    """Routes are the shortest among few corners, and within a few percent of that among many."""

    def __init__(self, airspace: Airspace) -> None:
        self.airspace = airspace
        corners = _inward_corners(airspace)
        exact = len(corners) <= MAX_EXACT_CORNERS
        self._graph = _VisibilityGraph(airspace, corners) if exact else _Mesh(airspace)

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        """The points `[x, y]` from `start` to `goal`, both included, or None if nothing joins them."""
        start, goal = start[:2], goal[:2]
        if self.airspace.covers(start, goal):
            return np.array([start, goal])
        return self._graph.route(start, goal)


class _VisibilityGraph:
    """The shortest ways between all the corners that a shortest route can bend round."""

    def __init__(self, airspace: Airspace, corners: Floats) -> None:
        self._airspace = airspace
        self._corners = corners
        direct = np.array([_sight_m(airspace, corner, corners) for corner in corners])
        self._between_m = direct.reshape(len(corners), len(corners))
        self._before = np.zeros(self._between_m.shape, int)
        if len(corners):
            graph = csgraph_from_dense(self._between_m, null_value=np.inf)
            self._between_m, self._before = shortest_path(graph, return_predecessors=True)

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        from_start_m, to_goal_m = (_sight_m(self._airspace, end, self._corners) for end in (start, goal))
        length_m = from_start_m[:, None] + self._between_m + to_goal_m
        if not np.isfinite(length_m).any():
            return None
        first, last = np.unravel_index(length_m.argmin(), length_m.shape)
        bends = nodes_between(self._before[first], int(first), int(last))
        return np.vstack([start, self._corners[bends], goal])


class _Mesh:
    """The airspace's sides, and the edges of a Delaunay triangulation of them that stay inside.

    The shortest path on those zigzags, and is then pulled taut.
    """

    def __init__(self, airspace: Airspace) -> None:
        self._airspace = airspace
        longest_m = LONGEST_SIDE_SHARE * np.ptp(airspace.bounds, axis=0).max()
        rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(airspace.free, longest_m)))
        along_rings, ring = shapely.get_coordinates(rings, return_index=True)
        self._points, point = np.unique(along_rings, axis=0, return_inverse=True)
        point = point.ravel()
        sides = np.column_stack([point[:-1], point[1:]])[ring[:-1] == ring[1:]]
        triangles = Delaunay(self._points).simplices
        edges = _each_once(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        edges = np.vstack([sides, edges[airspace.covers(*self._points[edges.T])]])
        self._edges = _each_once(np.vstack([edges, self._bridges(edges)]))
        self._lengths_m = np.linalg.norm(np.subtract(*self._points[self._edges.T]), axis=1)
        self._tree = KDTree(self._points)

    def route(self, start: Floats, goal: Floats) -> Floats | None:
        source, target = len(self._points), len(self._points) + 1
        edges, lengths_m = [self._edges], [self._lengths_m]
        for node, end in ((source, start), (target, goal)):
            seen, sight_m = self._seen_from(end)
            edges.append(np.column_stack([seen, np.full(len(seen), node)]))
            lengths_m.append(sight_m + 1e-9)  # an edge of no length would be no edge
        graph = coo_matrix((np.concatenate(lengths_m), np.vstack(edges).T), shape=(target + 1, target + 1))
        _, before = dijkstra(graph.tocsr(), directed=False, indices=source, return_predecessors=True)
        if before[target] < 0:
            return None
        nodes = nodes_between(before, source, target)[1:-1]
        return self._taut(np.vstack([start, self._points[nodes], goal]))

    def _seen_from(self, point: Floats) -> tuple[Ints, Floats]:
        """Some of the mesh's points that are in sight, and their distances."""
        for tried in (self._tree.query(point, NEAREST_TRIED)[1], np.arange(len(self._points))):
            sight_m = _sight_m(self._airspace, point, self._points[tried])
            if (seen := np.isfinite(sight_m)).any():
                break
        return tried[seen], sight_m[seen]

    def _bridges(self, edges: Ints) -> Ints:
        """Edges that join any piece of the mesh whose own triangles were all cut to what it can see."""
        count = len(self._points)
        graph = coo_matrix((np.ones(len(edges)), edges.T), shape=(count, count))
        pieces, piece = connected_components(graph, directed=False)
        bridges = [np.empty((0, 2), np.intp)]
        if pieces > len(shapely.get_parts(self._airspace.free)):
            for each in range(pieces):
                own, others = np.flatnonzero(piece == each), np.flatnonzero(piece != each)
                outermost = own[self._points[own, 0].argmax()]
                seen = others[self._airspace.covers(self._points[outermost], self._points[others])]
                bridges.append(np.column_stack([seen, np.full(len(seen), outermost)]))
        return np.vstack(bridges)

    def _taut(self, path: Floats) -> Floats:
        """Keep the points at which the farthest view ends, looking either way; then the best way by those."""
        ahead = self._farthest_views(path)
        behind = len(path) - 1 - self._farthest_views(path[::-1])
        kept = np.union1d(ahead, behind)
        sight_m = np.array([_sight_m(self._airspace, point, path[kept]) for point in path[kept]])
        graph = csgraph_from_dense(sight_m, null_value=np.inf)
        _, before = dijkstra(graph, indices=0, return_predecessors=True)
        if before[-1] < 0:  # rounding hides a point from the next
            return path
        return path[kept[nodes_between(before, 0, len(kept) - 1)]]

    def _farthest_views(self, path: Floats) -> Ints:
        kept = [0]
        while kept[-1] < len(path) - 1:
            in_sight = self._airspace.covers(path[kept[-1]], path[kept[-1] + 1 :])
            kept.append(kept[-1] + 1 + int(np.flatnonzero(in_sight).max(initial=0)))
        return np.array(kept)


def _sight_m(airspace: Airspace, point: Floats, others: Floats) -> Floats:
    """The distance to each of `others`, or infinity where it is out of sight."""
    return np.where(airspace.covers(point, others), np.linalg.norm(others - point, axis=1), np.inf)


def _each_once(edges: Ints) -> Ints:
    return np.unique(np.sort(edges, axis=1), axis=0)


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
