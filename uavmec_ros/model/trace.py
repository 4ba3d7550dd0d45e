"""A recorded crowd: where each device was, or how many there were at each place, over time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.errors import InputError

DEFAULT_SPREAD_M = 30.0
MAX_POPULATION = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """Rows in order of `track`, which indexes `ids`, and then of `time_s`, which starts at 0.

    Without `count`, each track is one device, present from its first row to its last. With it, each
    is a place with that many devices within `spread_m`: empty before its first row, and unchanged
    after its last. Positions and counts change linearly between rows.
    """

    ids: tuple[str, ...]
    track: Ints
    time_s: Floats
    xy: Floats
    count: Floats | None = None
    spread_m: float = 0.0

    def __post_init__(self) -> None:
        if not 1 <= (population := self._peaks.sum()) <= MAX_POPULATION:
            cause = f"the counts give {population:,.10g} devices; set it to give from 1 to {MAX_POPULATION:,}"
            raise InputError(cause, ("scale",))

    @property
    def duration_s(self) -> float:
        return float(self.time_s.max())

    @property
    def peaks(self) -> Ints:
        """The most devices that each track ever has."""
        return self._peaks.astype(np.intp)

    def at(self, time_s: float) -> tuple[Floats, Ints]:
        """Where each track is, and how many devices it has."""
        row, started = self._latest_rows(time_s)
        ahead = np.minimum(row + 1, self._last)
        gap_s = self.time_s[ahead] - self.time_s[row]
        share = np.divide(
            time_s - self.time_s[row], gap_s, out=np.zeros(len(row)), where=started & (gap_s > 0)
        )
        xy = self.xy.take(row, axis=0)
        xy += share[:, None] * (self.xy.take(ahead, axis=0) - xy)
        if self.count is None:
            return xy, (started & (time_s <= self.time_s[self._last])).astype(np.intp)
        count = self.count[row] + share * (self.count[ahead] - self.count[row])
        return xy, np.rint(count * started).astype(np.intp)

    def _latest_rows(self, time_s: float) -> tuple[Ints, Mask]:
        """Each track's last row by `time_s` (or else its first), and whether it has one."""
        instants, keys = self._index
        wanted = np.arange(len(self.ids)) * len(instants) + instants.searchsorted(time_s, "right")
        row = keys.searchsorted(wanted) - 1
        return np.maximum(row, self._first), row >= self._first

    @cached_property
    def _index(self) -> tuple[Floats, Ints]:
        """The distinct times, and a rising key for each row, so that one search serves all tracks."""
        instants, rank = np.unique(self.time_s, return_inverse=True)
        return instants, self.track * len(instants) + rank

    @cached_property
    def _first(self) -> Ints:
        return self.track.searchsorted(np.arange(len(self.ids)))

    @cached_property
    def _last(self) -> Ints:
        return np.append(self._first[1:], len(self.track)) - 1

    @cached_property
    def _peaks(self) -> Floats:
        if self.count is None:
            return np.ones(len(self.ids))
        return np.asarray(np.rint(np.maximum.reduceat(self.count, self._first)))
