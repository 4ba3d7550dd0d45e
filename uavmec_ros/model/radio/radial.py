"""Radio models for open ground, in which only the ground distance and the height matter."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, ground_distance_m
from uavmec_ros.model.radio.base import Radio

Metres = Floats | float


@dataclass(frozen=True, kw_only=True)
class RadialRadio(Radio):
    """A radio that is the same for every device and in every direction.

    A model defines `gain` and `best_gain`. Their arguments are numbers or arrays, which broadcast.
    """

    @abstractmethod
    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        """Received over transmitted power, for an antenna `ground_m` away and `height_m` higher.

        At a given height it never rises with the ground distance.
        """

    @abstractmethod
    def best_gain(self, ground_m: Metres, low_m: Metres, high_m: Metres) -> Floats:
        """A gain that no antenna `ground_m` away exceeds, at any height from `low_m` to `high_m`."""

    def snr(self, tx_power_w: Floats | float, ground_m: Metres, height_m: Metres) -> Floats:
        """The signal-to-noise ratio of a device that sends `tx_power_w`, with distances as for `gain`.

        Plans are made and judged by `gain`, so a subclass overrides that and not this.
        """
        return tx_power_w * self.gain(ground_m, height_m) / self.noise_w

    @property
    def radial(self) -> "RadialRadio | None":
        """Itself, unless a subclass has made its gain depend on position."""
        return self if type(self).gain_between is RadialRadio.gain_between else None

    def gain_between(self, device: Floats, antenna: Floats) -> Floats:
        return self.gain(ground_distance_m(device, antenna), antenna[..., 2] - device[..., 2])

    def max_gain(self, device: Floats, low: Floats, high: Floats) -> Floats:
        ground_m = ground_distance_m(device, np.clip(device, low, high))
        return self.best_gain(ground_m, low[..., 2] - device[..., 2], high[..., 2] - device[..., 2])


def slant_squared(ground_m: Metres, height_m: Metres) -> Floats:
    """The slant distance squared, kept from zero for a device that stands on its antenna."""
    return np.asarray(np.maximum(np.square(ground_m) + np.square(height_m), 1e-6))


def nearest_height_m(low_m: Metres, high_m: Metres) -> Floats:
    """The height from `low_m` to `high_m` that is closest to the device's own."""
    return np.asarray(np.clip(0.0, low_m, high_m))
