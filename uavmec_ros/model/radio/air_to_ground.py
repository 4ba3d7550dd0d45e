"""The probabilistic line-of-sight model of air-to-ground links."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.radio.free_space import FreeSpaceRadio
from uavmec_ros.model.radio.radial import Metres, RadialRadio, nearest_height_m, slant_squared
from uavmec_ros.model.settings import positive, setting


@dataclass(frozen=True, kw_only=True)
class AirToGround(FreeSpaceRadio, RadialRadio):
    """Free space, plus a loss that falls as line of sight grows likelier (Islambouli et al., eqs. 1-2).

    At an elevation of θ degrees, the chance of line of sight is 1 / (1 + a exp(-b (θ - a))).

    Attributes:
        carrier_hz: The carrier frequency.
        los_a: The constant a, which describes the surroundings.
        los_b: The constant b, per degree.
        los_loss_db: The loss beyond free space with line of sight.
        nlos_loss_db: The loss beyond free space without it.
    """

    model = "air_to_ground"

    los_a: float = setting(positive)
    los_b: float = setting(positive)

    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        return self._gain_at(slant_squared(ground_m, height_m), np.arctan2(height_m, ground_m))

    def best_gain(self, ground_m: Metres, low_m: Metres, high_m: Metres) -> Floats:
        # Gain falls with distance and rises with elevation: take the best of each. Below the horizon,
        # a farther antenna has the higher elevation, so the horizon is the limit there.
        nearest_squared = slant_squared(ground_m, nearest_height_m(low_m, high_m))
        return self._gain_at(nearest_squared, np.arctan2(np.maximum(high_m, 0), ground_m))

    def _gain_at(self, distance_squared: Floats, elevation_rad: Floats) -> Floats:
        line_of_sight = 1 / (1 + self.los_a * np.exp(-self.los_b * (np.degrees(elevation_rad) - self.los_a)))
        excess_db = self.nlos_loss_db + line_of_sight * (self.los_loss_db - self.nlos_loss_db)
        return np.asarray(self.free_space_gain(distance_squared) * np.exp(excess_db * (-np.log(10) / 10)))
