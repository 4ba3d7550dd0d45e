"""The log-distance path-loss model."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.radio.base import decibels
from uavmec_ros.model.radio.radial import Metres, RadialRadio, nearest_height_m, slant_squared
from uavmec_ros.model.settings import non_negative, number, setting


@dataclass(frozen=True, kw_only=True)
class LogDistance(RadialRadio):
    """Gain falls with a power of the slant distance (Wang et al., eq. 2).

    Attributes:
        gain_at_1m_db: The gain at a distance of one metre.
        exponent: The path-loss exponent; 2 is free space.
        rician_k: Line-of-sight over scattered power, as a ratio. None means no fading.
    """

    model = "log_distance"

    gain_at_1m_db: float = setting(decibels)
    exponent: float = setting(number(1, 10))
    rician_k: float | None = setting(non_negative, None)

    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        at_1m = 10 ** (self.gain_at_1m_db / 10)
        return np.asarray(at_1m * slant_squared(ground_m, height_m) ** (-self.exponent / 2))

    def best_gain(self, ground_m: Metres, low_m: Metres, high_m: Metres) -> Floats:
        return self.gain(ground_m, nearest_height_m(low_m, high_m))

    @property
    def scattered(self) -> float:
        return 0.0 if self.rician_k is None else 1 / (self.rician_k + 1)
