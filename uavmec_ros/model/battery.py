"""A UAV's battery, and the power that flying and computing draw from it."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import Settings, fraction, non_negative, positive, setting

# The rotary-wing model of Zeng, Xu and Zhang (2019), for their 20 N aircraft.
BLADE_W, INDUCED_W, DRAG_W_S3_M3 = 79.86, 88.63, 0.00924
TIP_SPEED_MPS, INDUCED_SPEED_MPS, WEIGHT_N = 120.0, 4.03, 20.0


@dataclass(frozen=True, kw_only=True)
class Battery(Settings):
    """A UAV's battery, and what draws on it.

    Attributes:
        capacity_wh: A full battery.
        hover_w: The rotors' draw in a hover.
        server_w: The server's draw while the UAV is in the air.
        charge_w: The charging power on the ground.
        swap_s: If batteries are swapped and not charged in place: the time on the ground that this takes.
        reserve: The share of a full battery that every UAV lands with.
        launch: The share that it needs to take off.
    """

    capacity_wh: float = setting(positive, 100.0)
    hover_w: float = setting(positive, BLADE_W + INDUCED_W)
    server_w: float = setting(non_negative, 15.0)
    charge_w: float = setting(non_negative, 300.0)
    swap_s: float | None = setting(non_negative, None)
    reserve: float = setting(fraction, 0.2)
    launch: float = setting(fraction, 0.9)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.launch <= self.reserve:
            raise InputError(f"must be above the reserve, {self.reserve:g}", ("launch",))

    @property
    def capacity_j(self) -> float:
        """`capacity_wh` in joules."""
        return self.capacity_wh * 3600

    def power_w(self, ground_mps: Floats | float, climb_mps: Floats | float = 0.0) -> Floats:
        """The draw in the air with the server running, by Zeng et al.'s curve scaled to `hover_w`.

        Args:
            ground_mps: The horizontal speed: a number, or an array.
            climb_mps: The rate of climb, which broadcasts with it. Descent costs what level flight does.
        """
        ratio = np.square(ground_mps) / (2 * INDUCED_SPEED_MPS**2)
        blade_w = BLADE_W * (1 + 3 * np.square(ground_mps) / TIP_SPEED_MPS**2)
        induced_w = INDUCED_W / np.sqrt(np.sqrt(1 + ratio**2) + ratio)
        rotors_w = blade_w + induced_w + DRAG_W_S3_M3 * ground_mps**3 + WEIGHT_N * np.maximum(climb_mps, 0)
        return rotors_w * self.hover_w / (BLADE_W + INDUCED_W) + self.server_w
