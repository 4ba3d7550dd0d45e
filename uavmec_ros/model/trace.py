"""A recorded crowd: where each device was, or how many there were at each place, over time."""

from collections.abc import Sequence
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
        check_population(self._peaks.sum())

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


def check_population(population: float) -> None:
    """Refuse counts that, once scaled, give no device or too many."""
    if not 1 <= population <= MAX_POPULATION:
        cause = f"the counts give {population:,.10g} devices; set it to give from 1 to {MAX_POPULATION:,}"
        raise InputError(cause, ("scale",))


def member_ids(places: Sequence[str], counts: Ints) -> tuple[str, ...]:
    """`<place>_1`, `<place>_2`, ... for the devices of each place."""
    return tuple(
        f"{place}_{i + 1}" for place, count in zip(places, counts, strict=True) for i in range(count)
    )


def scatter(rng: np.random.Generator, count: int, spread_m: float) -> Floats:
    """Offsets that are spread evenly over a disc of that radius, shape (count, 2)."""
    share, turns = rng.random((2, count))
    spots = spread_m * np.sqrt(share) * np.exp(2j * np.pi * turns)
    return np.column_stack([spots.real, spots.imag])
