"""Radios that break what the built-in ones have in common, each made to suit a given scenario."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from support.wall_radio import WallRadio
from uavmec_ros import LogDistance


@dataclass(frozen=True, kw_only=True)
class HotSpot(LogDistance):
    """20 dB better from above x = 100 to 160 m. It states no limit, and its parent's would be wrong."""

    def gain_between(self, device, antenna):
        return super().gain_between(device, antenna) * np.where(np.abs(antenna[..., 0] - 130) < 30, 100, 1)


@dataclass(frozen=True, kw_only=True)
class Clutter(LogDistance):
    """Radial, but 30 dB worse below 40 m, so that the lowest height is not the best."""

    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m) * np.where(np.asarray(height_m) < 40, 1e-3, 1)


@dataclass(frozen=True, kw_only=True)
class CappedRate(LogDistance):
    """No modulation carries more than two bits a second in each hertz."""

    def rate_bps(self, snr):
        return np.minimum(super().rate_bps(snr), 2 * self.bandwidth_hz)


ODD_RADIOS = [WallRadio, HotSpot, Clutter, CappedRate]


def with_radio(scenario, kind):
    """`scenario` with a radio of this kind, which is as strong as its own from 50 m overhead."""
    own = scenario.radio
    fields = {name: getattr(own, name) for name in ("bandwidth_hz", "noise_dbm", "min_snr_db")}
    fields["gain_at_1m_db"] = 10 * np.log10(own.gain(0.0, 50.0) * 50**2)
    fields |= {"wall_x_m": np.median(scenario.devices.xy[:, 0]) + 1} if kind is WallRadio else {"exponent": 2}
    return dataclasses.replace(scenario, radio=kind(**fields))


def with_min_snr(scenario, min_snr_db):
    return dataclasses.replace(scenario, radio=dataclasses.replace(scenario.radio, min_snr_db=min_snr_db))
