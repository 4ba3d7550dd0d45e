"""A grid of hover sites, and how many waiting devices each one covers."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.common.squares import quarters


def grid_sites(airspace: Airspace, xy: Floats, step_m: float, reach_m: float) -> Floats:
    """The centres of the cells of a grid over the airspace, as far as they have any of `xy` in reach.

    A centre outside the airspace gives way to the nearest point inside. The grid is refined from one
    cell, and only near devices, so empty land costs nothing.
    """
    tree = KDTree(xy)
    south_west, north_east = airspace.bounds
    halvings = max(int(np.ceil(np.log2((north_east - south_west).max() / step_m))), 0)
    half_m = step_m * 2**halvings / 2
    centres = south_west[None] + half_m
    for _ in range(halvings):
        centres = quarters(centres, half_m).reshape(-1, 2)
        half_m /= 2
        near = tree.query(centres)[0] <= reach_m + 2 * half_m
        centres = centres[near & (centres - half_m < north_east).all(axis=1)]
    return airspace.nearest(centres)


class HeatMap:
    """The task intensity of each site (Wang et al., eq. 13), for one radius on the ground."""

    def __init__(self, sites: Floats, xy: Floats, waiting: Mask, radius_m: float) -> None:
        self._sites = sites
        self._xy = xy
        self._radius_m = radius_m
        self._waiting = np.flatnonzero(waiting)
        self._tree = KDTree(xy[self._waiting])
        self.intensity: Ints = self._tree.query_ball_point(sites, radius_m, return_length=True)

    def hot_spots(self, least: int) -> Iterator[int]:
        """The sites that cover at least `least` devices, the hottest first.

        Of equally hot sites, the first is the one whose `least` nearest devices lie in the smallest circle.
        """
        for intensity in np.unique(self.intensity[self.intensity >= least])[::-1]:
            tied = np.flatnonzero(self.intensity == intensity)
            circle_m, _ = self._tree.query(self._sites[tied], [least])
            yield from tied[np.argsort(circle_m[:, 0], kind="stable")].tolist()

    def covered(self, site: int) -> Ints:
        """The waiting devices within the radius of `site`."""
        rows = self._tree.query_ball_point(self._sites[site], self._radius_m, return_sorted=True)
        return self._waiting[np.array(rows, np.intp)]

    def close(self, sites: Mask | int) -> None:
        """Never offer these sites again."""
        self.intensity[sites] = 0

    def remove(self, served: Ints) -> None:
        """Take the `served` devices off the map."""
        self._waiting = np.setdiff1d(self._waiting, served, assume_unique=True)
        self._tree = KDTree(self._xy[self._waiting])
        xy = self._xy[served]
        low, high = xy.min(axis=0) - self._radius_m, xy.max(axis=0) + self._radius_m
        stale = ((low <= self._sites) & (self._sites <= high)).all(axis=1) & (self.intensity > 0)
        self.intensity[stale] = self._tree.query_ball_point(
            self._sites[stale], self._radius_m, return_length=True
        )
