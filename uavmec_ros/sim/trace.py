"""Play a recorded trace as a crowd."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from uavmec_ros.model.arrays import Mask
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.trace import Trace


class TracedCrowd:
    """Each track has as many devices as it ever needs, of which the first so many are present.

    The devices of a place are `<id>_1`, `<id>_2`, ..., spread evenly over a disc around it.
    """

    def __init__(self, trace: Trace, defaults: Mapping[str, float], rng: np.random.Generator) -> None:
        self._trace, self._time_s, peaks = trace, 0.0, trace.peaks
        self._track = np.repeat(np.arange(len(peaks)), peaks)
        self._rank = np.arange(len(self._track)) - (peaks.cumsum() - peaks)[self._track]
        share, turns = rng.random((2, len(self._track)))
        spots = trace.spread_m * np.sqrt(share) * np.exp(2j * np.pi * turns)
        self._offsets = np.column_stack([spots.real, spots.imag])
        ids = trace.ids
        if trace.count is not None:
            ids = tuple(
                f"{place}_{i + 1}" for place, peak in zip(ids, peaks, strict=True) for i in range(peak)
            )
        self._centres, counts = trace.at(0.0)
        self.devices = Devices.at(self._centres[self._track] + self._offsets, ids).with_defaults(defaults)
        self.present: Mask = self._rank < counts[self._track]

    def step(self, step_s: float) -> None:
        self._time_s = round(self._time_s + step_s, 9)  # so that ten steps of 0.1 s meet a row at 1 s
        centres, counts = self._trace.at(self._time_s)
        self.present = self._rank < counts[self._track]
        if not np.array_equal(centres, self._centres):
            self._centres, xy = centres, centres.take(self._track, axis=0) + self._offsets
            self.devices = dataclasses.replace(self.devices, xy=xy)
