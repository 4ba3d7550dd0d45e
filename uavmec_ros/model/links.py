"""Links from a scenario's devices to antennas, and the servers behind those antennas."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario


class Links:
    """From the chosen `devices` to `antennas` (`[x, y, z]` on the last axis); the two broadcast.

    `Links(scenario, positions[:, None])` is a table of antennas by devices.
    """

    def __init__(
        self, scenario: Scenario, antennas: Floats, devices: Ints | Mask | slice = slice(None)
    ) -> None:
        self._scenario, self._devices = scenario, devices
        xy = scenario.devices.xy[devices]
        self.ground_m = np.sqrt((antennas[..., 0] - xy[..., 0]) ** 2 + (antennas[..., 1] - xy[..., 1]) ** 2)
        self.height_m = antennas[..., 2]

    def distance_m(self) -> Floats:
        return np.asarray(np.sqrt(self.ground_m**2 + self.height_m**2))

    def gain(self) -> Floats:
        return self._scenario.radio.gain(self.ground_m, self.height_m)

    def snr(self) -> Floats:
        """At the device's full power, with no interference."""
        power_w = self._scenario.devices.tx_power_w[self._devices]
        return self._scenario.radio.snr(power_w, self.ground_m, self.height_m)

    def upload_s(self) -> Floats:
        """The time to upload one task over the whole band."""
        return self._scenario.devices.task_bits[self._devices] / self._scenario.radio.rate_bps(self.snr())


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
        uav_range_m = np.full(len(uavs), np.inf if fleet.range_m is None else fleet.range_m[1])
        return cls(
            np.vstack([positions, *(station.position for station in stations)]),
            np.concatenate([fleet.cpus_hz[uavs], [station.cpu_hz for station in stations]]),
            np.concatenate([uav_range_m, [station.range_m for station in stations]]),
        )


def total_at(server: Ints, amounts: Floats | None = None) -> Floats:
    """For each device, the sum of `amounts` (or the count) over all the devices with its `server`."""
    return np.bincount(server, amounts).astype(float)[server]
