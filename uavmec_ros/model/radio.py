"""The uplink from a ground device to an antenna in the air or on a mast."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.settings import Settings, expected, non_negative, number, one_of, positive, setting

SPEED_OF_LIGHT_MPS = 299_792_458.0
_decibels = number(-300, 300)

Metres = Floats | float


@dataclass(frozen=True, kw_only=True)
class Radio(Settings, ABC):
    """What the radio models share. Arguments broadcast; distances are horizontal and vertical."""

    bandwidth_hz: float = setting(positive)
    noise_dbm: float = setting(_decibels)
    min_snr_db: float | None = setting(_decibels, None)

    @abstractmethod
    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        """Received over transmitted power. At a given height it falls with the ground distance."""

    def best_gain(self, ground_m: Metres, low_m: Metres, high_m: Metres) -> Floats:
        """A gain that no height from `low_m` to `high_m` exceeds; it is tight for a thin band.

        Gain is a factor that falls with distance times one that rises with elevation, so take the
        distance from the lowest point and the elevation of the highest.
        """
        nearer = np.sqrt(_squared(ground_m, low_m) / _squared(ground_m, high_m))
        return self.gain(ground_m * nearer, high_m * nearer)

    @property
    def noise_w(self) -> float:
        return float(10 ** (self.noise_dbm / 10 - 3))

    @property
    def min_snr(self) -> float:
        return 0.0 if self.min_snr_db is None else float(10 ** (self.min_snr_db / 10))

    @property
    def scattered(self) -> float:
        """The share of the received power that fading turns into interference."""
        return 0.0

    def snr(self, tx_power_w: Floats | float, ground_m: Metres, height_m: Metres) -> Floats:
        return tx_power_w * self.gain(ground_m, height_m) / self.noise_w

    def rate_bps(self, snr: Floats) -> Floats:
        """Shannon's rate over the whole band."""
        return self.bandwidth_hz / np.log(2) * np.log1p(snr)


@dataclass(frozen=True, kw_only=True)
class LogDistance(Radio):
    """Gain falls with a power of the distance (Wang et al., eq. 2)."""

    gain_at_1m_db: float = setting(_decibels)
    exponent: float = setting(number(1, 10))
    rician_k: float | None = setting(non_negative, None)

    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        return np.asarray(
            10 ** (self.gain_at_1m_db / 10) * _squared(ground_m, height_m) ** (-self.exponent / 2)
        )

    @property
    def scattered(self) -> float:
        return 0.0 if self.rician_k is None else 1 / (self.rician_k + 1)


@dataclass(frozen=True, kw_only=True)
class AirToGround(Radio):
    """Free space, plus a loss that falls as line of sight grows likelier (Islambouli et al., eqs. 1-2)."""

    carrier_hz: float = setting(positive)
    los_a: float = setting(positive)
    los_b: float = setting(positive)
    los_loss_db: float = setting(number(0, 300))
    nlos_loss_db: float = setting(number(0, 300))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nlos_loss_db < self.los_loss_db:
            raise InputError(f"must be at least los_loss_db, {self.los_loss_db:g}", ("nlos_loss_db",))

    def gain(self, ground_m: Metres, height_m: Metres) -> Floats:
        elevation_deg = np.degrees(np.arctan2(height_m, ground_m))
        line_of_sight = 1 / (1 + self.los_a * np.exp(-self.los_b * (elevation_deg - self.los_a)))
        excess_db = self.nlos_loss_db + line_of_sight * (self.los_loss_db - self.nlos_loss_db)
        at_1m = (SPEED_OF_LIGHT_MPS / (4 * np.pi * self.carrier_hz)) ** 2
        return np.asarray(at_1m / _squared(ground_m, height_m) * np.exp(excess_db * (-np.log(10) / 10)))


def _squared(ground_m: Metres, height_m: Metres) -> Floats:
    """The slant distance squared, kept from zero for a device that stands on its antenna."""
    return np.asarray(np.maximum(np.square(ground_m) + np.square(height_m), 1e-6))


MODELS: dict[str, type[Radio]] = {"log_distance": LogDistance, "air_to_ground": AirToGround}


def radio_from_mapping(values: object) -> Radio:
    """The radio that the key `model` names."""
    if not isinstance(values, Mapping):
        raise expected("keys and values", values)
    rest = dict(values)
    with under("model"):
        if "model" not in rest:
            raise expected(" or ".join(MODELS), None)
        model = one_of(*MODELS)(rest.pop("model"))
    return MODELS[model].from_mapping(rest)
