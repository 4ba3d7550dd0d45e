"""No-fly zones that have a floor or a ceiling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats, Mask, rows_of
from uavmec_ros.model.site.buildings import Shapes
from uavmec_ros.model.site.ground import Ground

EDGE_M = 1e-3
"""A point this close to the edge of the airspace is inside it."""
EVERY_HEIGHT = (0.0, np.inf)
"""The floor and the ceiling of a zone that has neither."""


@dataclass(frozen=True, eq=False)
class Layers:
    """Each closes the heights between its floor and its ceiling. A floor of 0 closes the ground too."""

    shapes: Shapes
    floor_m: Floats
    ceiling_m: Floats

    def __len__(self) -> int:
        return len(self.shapes)

    def entered(self, ground: Ground, starts: Floats, ends: Floats) -> Mask:
        """Whether each straight leg enters one of them. A leg may have no length."""
        shape = np.broadcast_shapes(starts.shape, ends.shape)[:-1]
        starts, ends = rows_of(starts, ends)
        known = np.flatnonzero(np.isfinite(starts + ends).all(axis=1))
        starts, ends = starts[known], ends[known]
        upright = np.linalg.norm(ends[:, :2] - starts[:, :2], axis=1) < EDGE_M / 10
        ends[upright, 0] += EDGE_M / 2  # so that each has a track, along which shares can be measured
        tracks = shapely.linestrings(np.stack([starts[:, :2], ends[:, :2]], axis=1))
        leg, zone = self._tree.query(tracks, "intersects")
        pieces, pair = shapely.get_parts(
            shapely.intersection(tracks[leg], self._cores[zone]), return_index=True
        )
        crossing = shapely.length(pieces) > 0
        pieces, leg, zone = pieces[crossing], leg[pair[crossing]], zone[pair[crossing]]

        def end_of_each(corner: int) -> Floats:
            share = shapely.line_locate_point(tracks[leg], shapely.get_point(pieces, corner), normalized=True)
            return starts[leg] + share[:, None] * (ends - starts)[leg]

        least_m, greatest_m = ground.heights_along_m(end_of_each(0), end_of_each(-1))
        over_floor = (greatest_m > self.floor_m[zone] + EDGE_M) | (self.floor_m[zone] <= 0)
        entered = np.zeros(int(np.prod(shape)), bool)
        entered[known[leg[over_floor & (least_m < self.ceiling_m[zone] - EDGE_M)]]] = True
        return entered.reshape(shape)

    @cached_property
    def _cores(self) -> Shapes:
        return shapely.buffer(self.shapes, -2 * EDGE_M)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._cores)
