"""Links from a scenario's devices to antennas, and the servers behind those antennas."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask, ground_distance_m
from uavmec_ros.model.scenario import Scenario


class Links:
    """Links from some of a scenario's devices to antennas. The devices and the antennas broadcast.

    `Links(scenario, positions[:, None])` is a table of antennas by devices.

    Args:
        scenario: Gives the devices and the radio.
        antennas: Positions in `map` metres, shape (..., 3).
        devices: Which of the scenario's devices; all of them by default.
        range_m: The antennas' slant range; the fleet's by default.

    Attributes:
        ground_m: The horizontal distance.
        height_m: How far the antenna is above the device.
    """

    def __init__(
        self,
        scenario: Scenario,
        antennas: Floats,
        devices: Ints | Mask | slice = slice(None),
        range_m: Floats | float | None = None,
    ) -> None:
        self._scenario = scenario
        self._radio = scenario.radio
        self._antennas = antennas
        self._devices = devices
        self._positions = scenario.devices.positions(devices)
        self._range_m = scenario.fleet.max_range_m if range_m is None else range_m
        self.ground_m = ground_distance_m(self._positions, antennas)
        self.height_m = antennas[..., 2] - self._positions[..., 2]

    def unblocked(self) -> Self:
        """The same links if no building, nor the ground, were in their way."""
        twin = copy.copy(self)
        twin._radio = self._radio.unblocked()
        vars(twin).pop("_snr", None)
        return twin

    def distance_m(self) -> Floats:
        """The slant distance."""
        return np.asarray(np.sqrt(self.ground_m**2 + self.height_m**2))

    def gain(self) -> Floats:
        """Received over transmitted power."""
        radio = self._radio
        if radio.radial:  # spares it working the distances out again
            return radio.radial.gain(self.ground_m, self.height_m)
        return radio.gain_between(self._positions, self._antennas)

    def snr(self) -> Floats:
        """The signal-to-noise ratio at the device's full power, with no interference."""
        return self._snr

    def upload_s(self) -> Floats:
        """The time to upload one task over the whole band, whether or not the link is `usable`."""
        return upload_time_s(self._scenario, self._devices, self._snr)

    def usable(self, slack: float = 1.0) -> Mask:
        """Whether each link is within range and at `min_snr_db` or better, give or take a factor `slack`.

        A link with no signal at all is never usable.
        """
        usable = self._snr >= max(self._scenario.radio.min_snr / slack, np.finfo(float).tiny)
        if np.isfinite(self._range_m).any():
            usable &= self.distance_m() <= self._range_m * slack
        return np.asarray(usable)

    def usable_upload_s(self, slack: float = 1.0) -> Floats:
        """`upload_s`, but infinite for a link that is not `usable`."""
        return np.where(self.usable(slack), self.upload_s(), np.inf)

    @cached_property
    def _snr(self) -> Floats:
        return self._scenario.devices.tx_power_w[self._devices] * self.gain() / self._scenario.radio.noise_w


def upload_time_s(scenario: Scenario, devices: Ints | Mask | slice, snr: Floats) -> Floats:
    """The time in which each of `devices` uploads one task over the whole band, at this `snr`."""
    with np.errstate(divide="ignore", over="ignore"):
        return scenario.devices.task_bits[devices] / scenario.radio.rate_bps(snr)


@dataclass(frozen=True, eq=False)
class Servers:
    """Some UAVs and, after them, the base stations. A limit that does not apply is infinite."""

    positions: Floats
    cpu_hz: Floats
    range_m: Floats

    @classmethod
    def of(cls, scenario: Scenario, uavs: Ints, positions: Floats) -> Self:
        """The `uavs` (indices into the fleet) at `positions`."""
        fleet, stations = scenario.fleet, scenario.base_stations
        return cls(
            np.vstack([positions, *(station.position for station in stations)]),
            np.concatenate([fleet.cpus_hz[uavs], [station.cpu_hz for station in stations]]),
            np.concatenate(
                [np.full(len(uavs), fleet.max_range_m), [station.range_m for station in stations]]
            ),
        )

    def links(
        self, scenario: Scenario, server: Ints | int, devices: Ints | Mask | slice = slice(None)
    ) -> Links:
        """The links from `devices` to the antenna of each `server`, which indexes these servers."""
        return Links(scenario, self.positions[server], devices, self.range_m[server])


def total_at(server: Ints, amounts: Floats | None = None) -> Floats:
    """For each device, the sum of `amounts` (or the count) over all the devices with its `server`."""
    return np.bincount(server, amounts).astype(float)[server]
