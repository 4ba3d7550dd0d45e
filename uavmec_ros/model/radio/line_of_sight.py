"""Free space, and a further loss where a building or the ground is in the way."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.radio.free_space import FreeSpaceRadio
from uavmec_ros.model.site.airspace import Airspace


@dataclass(frozen=True, kw_only=True)
class LineOfSight(FreeSpaceRadio):
    """A link has `los_loss_db` if its straight line is clear in the site, and else `nlos_loss_db`."""

    model = "line_of_sight"
    sees_site = True

    _site = None  # an Airspace, once a scenario has this radio
    _wander_m = (0.0, 0.0)  # aside, and up or down

    def at_site(self, airspace: Airspace) -> Self:
        return self._with("_site", airspace)

    def wandering(self, horizontal_m: float, vertical_m: float) -> Self:
        return self._with("_wander_m", (horizontal_m, vertical_m))

    def unblocked(self) -> Self:
        return self._with("_site", None)

    def blocked(self, device: Floats, antenna: Floats) -> Mask:
        if self._site is None:
            return super().blocked(device, antenna)
        return self._site.hides(device, antenna, self._wander_m)

    def gain_between(self, device: Floats, antenna: Floats) -> Floats:
        aside_m, vertical_m = self._wander_m
        east_m, north_m, up_m = (antenna[..., axis] - device[..., axis] for axis in range(3))
        distance_m2 = (np.sqrt(east_m**2 + north_m**2) + aside_m) ** 2 + (np.abs(up_m) + vertical_m) ** 2
        clear, blocked = 10 ** (-self.los_loss_db / 10), 10 ** (-self.nlos_loss_db / 10)
        return self.free_space_gain(distance_m2) * np.where(self.blocked(device, antenna), blocked, clear)

    def max_gain(self, device: Floats, low: Floats, high: Floats) -> Floats:
        distance_m2 = np.square(np.clip(device, low, high) - device).sum(axis=-1)
        return self.free_space_gain(distance_m2) * 10 ** (-self.los_loss_db / 10)

    def _with(self, name: str, value: object) -> Self:
        twin = copy.copy(self)
        object.__setattr__(twin, name, value)
        return twin
