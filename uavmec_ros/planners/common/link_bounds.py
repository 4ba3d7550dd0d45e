"""The quickest upload that any plan can give a device, which is where every bound on a score starts."""

import numpy as np
import shapely

from uavmec_ros.model.arrays import ROUNDING, SLACK, Floats, Ints
from uavmec_ros.model.links import upload_time_s
from uavmec_ros.model.radio.envelope import gain_envelope
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M

RINGS = 2048
"""Distances are rounded down to one of this many, which lie closest together near the device."""


class LinkUpperBounds:
    """Links that are at least as good as any that the scorer passes, to a UAV at any height in the band.

    Attributes:
        ground_m: The distances to which others are rounded down, rising from 0.
        least_ground_m: How close on the ground a UAV in the airspace can come to each device.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        fleet = scenario.fleet
        self.ground_m = scenario.span_m * np.linspace(0, 1, RINGS + 1) ** 2
        gain = gain_envelope(scenario, self.ground_m, scenario.z_band_m)
        self._snr_per_w = np.minimum.accumulate(gain) * ROUNDING / scenario.radio.noise_w
        longest_m = min(fleet.max_range_m * SLACK * ROUNDING, 1e9)
        rise_m = float(scenario.least_rise_m(*scenario.z_band_m)) / SLACK
        self._radius_m = np.sqrt(max(longest_m**2 - rise_m**2, 0))

        xy = scenario.devices.xy
        airspace = scenario.airspace.at_any_height
        outside = ~airspace.contains(xy)
        self.least_ground_m = np.zeros(len(xy))
        away_m = shapely.distance(airspace.free, shapely.points(xy[outside]))
        self.least_ground_m[outside] = np.maximum(away_m - 2 * EDGE_M, 0)

    def upload_s(self, devices: Ints | slice, ground_m: Floats) -> Floats:
        """The quickest upload of one task over the whole band, to a UAV that is `ground_m` away or more.

        It is infinite if no such link can be used. `devices` are rows of the scenario's, and broadcast with
        `ground_m`.
        """
        scenario = self._scenario
        ring = (np.sqrt(np.clip(ground_m / self.ground_m[-1], 0, 1)) * RINGS * ROUNDING).astype(np.intp)
        snr = scenario.devices.tx_power_w[devices] * self._snr_per_w[ring]
        usable = (snr * SLACK >= scenario.radio.min_snr) & (ground_m <= self._radius_m)
        return np.where(usable, upload_time_s(scenario, devices, snr), np.inf)

    def least_upload_s(self) -> Floats:
        """The quickest upload of each device to a UAV anywhere in the airspace, shape (devices,)."""
        return self.upload_s(slice(None), self.least_ground_m)
