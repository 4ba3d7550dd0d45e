"""A recorded crowd: where each device was, or how many there were at each place, over time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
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

    @property
    def first_rows(self) -> Ints:
        return self.track.searchsorted(np.arange(len(self.ids)))

    @cached_property
    def _peaks(self) -> Floats:
        if self.count is None:
            return np.ones(len(self.ids))
        return np.asarray(np.rint(np.maximum.reduceat(self.count, self.first_rows)))
