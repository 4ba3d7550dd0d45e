"""The best that any plan can do for each device, wherever the UAVs hover."""

from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.fewest_uavs.delays import queue_s, service_rates_hz, upload_at_snr_s

BANDS = 48
"""Slices of the altitude band; the thinner they are, the less `Radio.best_gain` overstates."""
CROWD_CLASSES = 40
DISTANCES = 1024
ROUNDING = 1e-7


class Optimism:
    """The best that any plan can do for each device that some plan might serve, the scorer's slack included.

    Arguments called `rows` index `devices`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, everyone = scenario, scenario.devices
        self.service_hz = np.sort(service_rates_hz(scenario))[::-1]
        free, outside = scenario.airspace.free, ~scenario.airspace.contains(everyone.xy)
        away_m = np.zeros(len(everyone))
        away_m[outside] = shapely.distance(free, shapely.points(everyone.xy[outside])) - 2 * EDGE_M
        span_m = np.hypot(*np.ptp(np.vstack([everyone.xy, scenario.airspace.bounds]), axis=0)) + 1
        low_m, high_m = scenario.fleet.altitude_m
        self.ground_m = np.append(0, np.geomspace(min(low_m, span_m) / 20, span_m, DISTANCES))
        cuts_m = np.geomspace(low_m / SLACK, high_m * SLACK, BANDS + 1 if high_m > low_m else 2)[:, None]
        gain = scenario.radio.best_gain(self.ground_m, cuts_m[:-1], cuts_m[1:]).max(axis=0)
        self._gain = np.minimum.accumulate(gain)  # a limit at one distance holds beyond it too

        self.devices = np.arange(len(everyone))
        upload_s = self.upload_s(self.devices, away_m)
        idle_s = queue_s(self.service_hz[0] - everyone.rate_hz)
        nearby = KDTree(everyone.xy).indices  # neighbours on the map are then neighbours in memory
        self.devices = nearby[(upload_s + idle_s <= everyone.deadline_s * SLACK)[nearby]]
        self.least_upload_s, self._idle_s = upload_s[self.devices], idle_s[self.devices]
        self.rate_hz, self.deadline_s = (
            everyone.rate_hz[self.devices],
            everyone.deadline_s[self.devices] * SLACK,
        )
        self.lightest_hz = np.sort(self.rate_hz).cumsum()
        """The least load of one device, of two, and so on."""
        self.seats = self.seats_at(np.arange(len(self.devices)), self.least_upload_s)

    @cached_property
    def reach_m(self) -> Floats:
        """A level distance from which, and beyond which, no UAV in the airspace can be each device's home."""
        rows, last = np.arange(len(self.devices)), len(self.ground_m) - 1
        usable = np.zeros(len(rows), np.intp)
        for bit in reversed(range(last.bit_length())):
            tried = np.minimum(usable + 2**bit, last)
            usable = np.where(
                self.seats_at(rows, self.upload_s(rows, self.ground_m[tried])) > 0, tried, usable
            )
        return self.ground_m[np.minimum(usable + 1, last)]

    def upload_s(self, rows: Ints, ground_m: Floats) -> Floats:
        """The quickest upload to any UAV that is at least `ground_m` away, level."""
        devices = self.devices[rows]
        gain = self._gain[np.searchsorted(self.ground_m, ground_m, "right").clip(1) - 1]
        snr = self.scenario.devices.tx_power_w[devices] * gain / self.scenario.radio.noise_w
        return upload_at_snr_s(self.scenario, snr * (1 + ROUNDING), devices, SLACK)

    def seats_at(self, rows: Ints, upload_s: Floats) -> Ints:
        """The largest crowd in which each device can be in time, with this upload over the whole band."""
        fleet, deadline_s = self.scenario.fleet, self.deadline_s[rows]
        most = min(fleet.device_limit, len(self.devices))
        seats = (
            np.floor((deadline_s - self._idle_s[rows]) / upload_s + ROUNDING).clip(0, most).astype(np.intp)
        )
        if np.any(self.least_upload_s + 2 * fleet.relay_delay_s + self._idle_s <= self.deadline_s):
            return seats
        crowd = np.zeros(len(seats), np.intp)  # nobody can be relayed, so a home computes for its whole crowd
        for bit in reversed(range(most.bit_length())):
            tried = np.minimum(crowd + 2**bit, most)
            fits = self.computable(self.service_hz[:1], deadline_s - tried * upload_s) >= tried
            crowd = np.where(fits, tried, crowd)
        return np.minimum(seats, crowd)

    def computable(self, service_hz: Floats, left_s: Floats | float) -> Ints:
        """The most devices on a server whose queue takes no longer than `left_s`."""
        allowed_hz = service_hz * (1 + ROUNDING) - queue_s(np.asarray(left_s))
        return np.searchsorted(self.lightest_hz, allowed_hz, "right")


def crowd_classes(most: int) -> tuple[Ints, Ints]:
    """The smallest and the largest crowd of each class, from 1 to `most`. Few crowds get a class each."""
    if most <= CROWD_CLASSES:
        largest = np.arange(1, most + 1)
    else:
        largest = np.unique(np.ceil(most * np.linspace(0, 1, CROWD_CLASSES + 1)[1:] ** 1.5)).astype(np.intp)
    return np.append(0, largest[:-1]) + 1, largest
