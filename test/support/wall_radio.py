"""A radio whose gain depends on position, written as a user would: one file, and exported names only."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros import Radio, setting


@dataclass(frozen=True, kw_only=True)
class WallRadio(Radio):
    """Free space, with a lossy wall that runs north and south at x = `wall_x_m`."""

    model = "wall"

    gain_at_1m_db: float = setting(float)
    wall_x_m: float = setting(float)
    wall_height_m: float = setting(float, 200.0)
    wall_loss_db: float = setting(float, 25.0)

    def gain_between(self, device, antenna):
        offset = antenna - device
        with np.errstate(divide="ignore", invalid="ignore"):
            way = (self.wall_x_m - device[..., 0]) / offset[..., 0]  # 0 at the device, 1 at the antenna
            blocked = (way > 0) & (way < 1) & (device[..., 2] + way * offset[..., 2] < self.wall_height_m)
        return self._free_space(offset) * 10 ** (-self.wall_loss_db / 10 * blocked)

    def max_gain(self, device, low, high):
        return self._free_space(np.clip(device, low, high) - device)

    def _free_space(self, offset):
        return 10 ** (self.gain_at_1m_db / 10) / np.maximum(np.square(offset).sum(axis=-1), 1e-6)
