"""A radio as it is heard from the worst place to which a hovering UAV may wander from its waypoint."""

import dataclasses
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.radio import Radio
from uavmec_ros.model.radio.radial import Metres, RadialRadio


def worst_case_radio(radio: Radio, horizontal_m: float, vertical_m: float) -> Radio:
    """`radio` for an antenna that may be up to `horizontal_m` aside, and `vertical_m` above or below."""
    if (own := radio.wandering(horizontal_m, vertical_m)) is not None:
        return own
    shared = {field.name: getattr(radio, field.name) for field in dataclasses.fields(Radio)}
    kind = _RadialWorstCase if radio.radial else _SampledWorstCase
    return kind(**shared, radio=radio, horizontal_m=horizontal_m, shifts_m=(vertical_m, -vertical_m))


@dataclass(frozen=True, kw_only=True)
class _WorstCase(Radio):
    """Only the gain differs from that of `radio`."""

    radio: Any
    horizontal_m: float
    shifts_m: tuple[float, float]  # up and down

    def rate_bps(self, snr: Floats) -> Floats:
        return self.radio.rate_bps(snr)

    @property
    def scattered(self) -> float:
        return self.radio.scattered


@dataclass(frozen=True, kw_only=True)
class _RadialWorstCase(_WorstCase, RadialRadio):
    """The worst place is the farthest from the device, at the top or at the bottom."""

    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        farthest_m = ground_m + self.horizontal_m
        return np.minimum(*(self.radio.gain(farthest_m, height_m + up_m) for up_m in self.shifts_m))

    def best_gain(self, ground_m: Metres, low_m: Metres, high_m: Metres) -> Floats:
        farthest_m = ground_m + self.horizontal_m
        return np.minimum(
            *(self.radio.best_gain(farthest_m, low_m + up_m, high_m + up_m) for up_m in self.shifts_m)
        )


@dataclass(frozen=True, kw_only=True)
class _SampledWorstCase(_WorstCase):
    """The worst of the waypoint and the corners of the box round it. A narrower shadow can be missed."""

    def gain_between(self, device: Floats, antenna: Floats) -> Floats:
        aside_m = (self.horizontal_m, -self.horizontal_m)
        offsets = {(0.0, 0.0, 0.0), *product(aside_m, aside_m, self.shifts_m)}
        return reduce(np.minimum, (self.radio.gain_between(device, antenna + offset) for offset in offsets))

    def max_gain(self, device: Floats, low: Floats, high: Floats) -> Floats:
        return self.radio.max_gain(device, low, high)  # the waypoint itself is one of the places
