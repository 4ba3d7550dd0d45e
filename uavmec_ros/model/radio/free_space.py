"""What the models share that add one of two losses to that of free space."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.radio.base import Radio
from uavmec_ros.model.settings import number, positive, setting

SPEED_OF_LIGHT_MPS = 299_792_458.0


@dataclass(frozen=True, kw_only=True)
class FreeSpaceRadio(Radio):
    """A radio whose loss is that of free space, and more.

    Attributes:
        carrier_hz: The carrier frequency.
        los_loss_db: The loss beyond free space with line of sight.
        nlos_loss_db: The loss beyond free space without it.
    """

    carrier_hz: float = setting(positive)
    los_loss_db: float = setting(number(0, 300))
    nlos_loss_db: float = setting(number(0, 300))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nlos_loss_db < self.los_loss_db:
            raise InputError(f"must be at least los_loss_db, {self.los_loss_db:g}", ("nlos_loss_db",))

    def free_space_gain(self, distance_m2: Floats) -> Floats:
        """By Friis's formula, for the square of the distance."""
        return (SPEED_OF_LIGHT_MPS / (4 * np.pi * self.carrier_hz)) ** 2 / np.maximum(distance_m2, 1e-6)
