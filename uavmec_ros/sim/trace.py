"""Play a recorded trace as a crowd."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.trace import Trace, member_ids, scatter


class TracedCrowd:
    """Each track has as many devices as it ever needs, of which the first so many are present.

    The devices of a place are `<id>_1`, `<id>_2`, ..., spread evenly over a disc around it.
    """

    def __init__(self, trace: Trace, defaults: Mapping[str, float], rng: np.random.Generator) -> None:
        self._playhead, self._time_s, peaks = _Playhead(trace), 0.0, trace.peaks
        self._track = np.repeat(np.arange(len(peaks)), peaks)
        self._rank = np.arange(len(self._track)) - (peaks.cumsum() - peaks)[self._track]
        self._offsets = scatter(rng, len(self._track), trace.spread_m)
        ids = trace.ids if trace.count is None else member_ids(trace.ids, peaks)
        self._centres, counts = self._playhead.advance(0.0)
        self.devices = Devices.at(self._centres[self._track] + self._offsets, ids).with_defaults(defaults)
        self.present: Mask = self._rank < counts[self._track]

    def step(self, step_s: float) -> None:
        self._time_s = round(self._time_s + step_s, 9)  # so that ten steps of 0.1 s meet a row at 1 s
        centres, counts = self._playhead.advance(self._time_s)
        self.present = self._rank < counts[self._track]
        if not np.array_equal(centres, self._centres):
            self._centres, xy = centres, centres.take(self._track, axis=0) + self._offsets
            self.devices = dataclasses.replace(self.devices, xy=xy)


class _Playhead:
    """Each track's current row, kept between steps so that a step costs no search."""

    def __init__(self, trace: Trace) -> None:
        self._row = trace.first_rows
        last = np.append(self._row[1:], len(trace.track)) - 1
        self._next_s = np.roll(trace.time_s, -1)
        self._next_s[last] = np.inf
        self._from_s = trace.time_s[self._row]
        self._until_s = trace.time_s[last] if trace.count is None else np.inf
        values = np.column_stack([trace.xy, np.ones(len(trace.xy)) if trace.count is None else trace.count])
        slopes = (np.roll(values, -1, axis=0) - values) / (self._next_s - trace.time_s)[:, None]
        self._legs = np.column_stack([trace.time_s, values, slopes])
        self._leg, self._due_s = self._legs[self._row].T.copy(), self._next_s[self._row]

    def advance(self, time_s: float) -> tuple[Floats, Ints]:
        """Where each track is, and how many devices it has. Time only runs forward."""
        moved = due = np.flatnonzero(self._due_s <= time_s)
        while len(due):
            self._row[due] += 1
            self._due_s[due] = self._next_s[self._row[due]]
            due = due[self._due_s[due] <= time_s]
        self._leg[:, moved] = self._legs.take(self._row[moved], axis=0).T
        start_s, values, slopes = self._leg[0], self._leg[1:4], self._leg[4:]
        x, y, count = values + slopes * np.maximum(time_s - start_s, 0)
        running = (self._from_s <= time_s) & (time_s <= self._until_s)
        return np.column_stack([x, y]), np.rint(count * running).astype(np.intp)
