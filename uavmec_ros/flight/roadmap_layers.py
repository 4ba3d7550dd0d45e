"""The layers of a roadmap: level over open ground, and else parallel to the corridor's own route."""

import numpy as np
import shapely

from uavmec_ros.flight.trajectory import LOWEST_HOVER_M, SAME_PLACE_M
from uavmec_ros.model.arrays import Floats, Ints, Mask, at_height, marks_m
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.site.corridor import Corridor

LAYER_SPACING = 1.06
"""In clearances. A little over 1, so that a leg in one layer clears a UAV that hovers in the next."""
NEAR = 6.0
"""In clearances: in a real site, places this close are joined even if bends of the track lie between."""


class Layout:
    """Level layers, in which any leg that stays in the outline can be flown.

    Attributes:
        track: The first of a roadmap's places, from the start to the goal, shape (points, 2).
        cruising: Whether each layer, from the lowest up, has legs from place to place.
        first: The start's layer.
        last: The goal's.
        off_band_m: How far the start is above or below the corridor; not positive if it is inside.
    """

    def __init__(
        self, fleet: Fleet, corridor: Corridor, track: Floats, start_z: float, goal_z: float
    ) -> None:
        self.track = track
        bottom_m, top_m = corridor.low_m, corridor.high_m
        layer_m = LAYER_SPACING * fleet.clearance_m
        cruise_m = np.array([start_z, goal_z]).clip(bottom_m, top_m)
        # Two layers above the start and the goal, and one below, where the band and the ceiling allow.
        layers_m = np.concatenate([cruise_m.max() + layer_m * np.arange(1, 3), [cruise_m.min() - layer_m]])
        layers_m = layers_m[(layers_m >= bottom_m) & (layers_m <= top_m)]
        self._levels_m = np.unique([start_z, goal_z, *cruise_m, *layers_m])
        self.cruising = (self._levels_m > bottom_m - SAME_PLACE_M) & (self._levels_m < top_m + SAME_PLACE_M)
        self.first, self.last = np.searchsorted(self._levels_m, [start_z, goal_z]).tolist()
        self.off_band_m = max(bottom_m - start_z, start_z - top_m)

    def nodes(self, places: Floats) -> Floats:
        """The `[x, y, z]` of each place in each layer, shape (layers, places, 3)."""
        return at_height(places, self._levels_m[:, None])

    def pairs(self, places: Floats) -> tuple[Ints, Ints]:
        """The places that a leg may join, the lower number first."""
        a, b = np.triu_indices(len(places), k=1)
        return a, b

    def may_cruise(self, layer: int, starts: Floats, ends: Floats, on_track: Mask) -> Mask:
        """Which legs of a cruising layer can be flown, given that they stay in the outline."""
        return np.ones(len(starts), bool)

    def may_pass(self, starts: Floats, ends: Floats) -> Mask:
        """The same for short legs outside the corridor."""
        return np.ones(len(starts), bool)

    def may_climb(self, layer: int, places: Ints, nodes: Floats) -> Mask:
        """At which of `places` a UAV can pass between `layer` and the next."""
        return np.ones(len(places), bool)


class FollowingLayout(Layout):
    """Layers that rise and fall with the corridor's route. Each leg but those of that route is tested."""

    def __init__(
        self, fleet: Fleet, corridor: Corridor, track: Floats, start_z: float, goal_z: float
    ) -> None:
        self._corridor = corridor
        self._near_m = NEAR * fleet.clearance_m
        self._route = corridor.cruise(track, start_z, goal_z)
        self.track = self._route[:, :2]
        self._marks_m = marks_m(self.track)
        cruise_m = LAYER_SPACING * fleet.clearance_m * np.arange(-1, 3)
        ends_m = np.array([start_z, goal_z]) - self._route[[0, -1], 2]
        self._levels_m = np.union1d(cruise_m, ends_m)
        self.cruising = np.isin(self._levels_m, cruise_m)
        self.first, self.last, self._own = np.searchsorted(self._levels_m, [*ends_m, 0]).tolist()
        self.off_band_m = abs(float(ends_m[0]))

    def nodes(self, places: Floats) -> Floats:
        others = places[len(self.track) :]
        abreast_z = np.interp(self._along_m(others), self._marks_m, self._route[:, 2])
        own_z = np.concatenate([self._route[:, 2], abreast_z.clip(*self._corridor.limits_m(others))])
        return at_height(places, own_z + self._levels_m[:, None])

    def pairs(self, places: Floats) -> tuple[Ints, Ints]:
        a, b = super().pairs(places)
        count = len(self.track)
        bends_behind = np.searchsorted(self._marks_m, self._along_m(places[count:]), "right") - 0.5
        along = np.concatenate([np.arange(count), bends_behind])
        near = (b >= count) & (np.linalg.norm(places[a] - places[b], axis=1) < self._near_m)
        joined = near | (np.abs(along[a] - along[b]) <= np.where(b < count, 1, 1.5))
        return a[joined], b[joined]

    def may_cruise(self, layer: int, starts: Floats, ends: Floats, on_track: Mask) -> Mask:
        return (on_track & (layer == self._own)) | self._corridor.covers(starts, ends)

    def may_pass(self, starts: Floats, ends: Floats) -> Mask:
        corridor = self._corridor
        return corridor.airspace.covers(starts, ends) & (corridor.ground.height_m(ends) >= LOWEST_HOVER_M)

    def may_climb(self, layer: int, places: Ints, nodes: Floats) -> Mask:
        below, above = nodes[layer : layer + 2, places]
        under_the_ceiling = self._corridor.ground.height_m(above) <= self._corridor.high_m + SAME_PLACE_M
        free = self.may_pass(above, below) & under_the_ceiling
        for place, end in ((0, self.first), (len(self.track) - 1, self.last)):
            free |= (places == place) & (min(end, self._own) <= layer < max(end, self._own))
        return free

    def _along_m(self, xy: Floats) -> Floats:
        """How far along the track each point is abreast of it."""
        if len(self.track) == 1:
            return np.zeros(len(xy))
        return shapely.line_locate_point(shapely.linestrings(self.track), shapely.points(xy))
