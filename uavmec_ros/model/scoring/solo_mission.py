"""What a device could finish in a mission that had no other device.

The fleet flies straight to it from the nearest pad, and back. Every simplification is in the device's
favour, so no plan can serve one that fails here.
"""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.radio.envelope import gain_envelope
from uavmec_ros.model.scenario import Scenario

PRICES_J_PER_BIT = (1e-30, 1e6)
BISECTIONS = 24


def solo_limits(scenario: Scenario, rows: Ints) -> tuple[Mask, Mask]:
    """Whether each of the devices could be in time: with any energy, and with the energy that it has."""
    solo = _Solo(scenario, rows)
    devices = solo.devices
    needed_bits = devices.task_bits / SLACK**2  # the judge allows slack on the task and on each limit
    offloaded_bits = solo.most_offloaded_bits()
    in_time = solo.local_bits(devices.cpu_hz) + offloaded_bits >= needed_bits
    affordable_hz = np.cbrt(
        devices.energy_j / solo.slots.capacitance / np.maximum(solo.time_s, solo.slots.slot_s)
    )
    in_budget = np.minimum(solo.local_bits(affordable_hz) + offloaded_bits, solo.most_affordable_bits())
    return in_time, in_budget >= needed_bits


class _Solo:
    """Tables are by slot and device."""

    def __init__(self, scenario: Scenario, rows: Ints) -> None:
        self._radio, self._fleet, self.slots = scenario.radio, scenario.fleet, scenario.mission_slots
        self.devices = scenario.devices.subset(rows)
        slot, usable = np.arange(self.slots.slots)[:, None], self.slots.slots_until(self.devices.deadline_s)
        self.time_s = usable * self.slots.slot_s
        self._slots_after = np.maximum(usable - 1 - slot, 0)  # in which to compute what a slot uploads
        away_m = np.linalg.norm(scenario.mission_pads[:, None] - self.devices.xy, axis=2).min(axis=0)
        flown_m = np.minimum(slot, slot[::-1]) * self.slots.slot_s * self._fleet.max_speed_mps
        gain = gain_envelope(scenario, np.maximum(away_m - flown_m, 0), self._fleet.altitude_m, slices=1)
        self._snr_per_w = gain / self._radio.noise_w

    def local_bits(self, cpu_hz: Floats) -> Floats:
        return self.time_s * cpu_hz / self.devices.cycles_per_bit

    def most_offloaded_bits(self) -> Floats:
        """At full power: the least, over slots, of what is sent before one plus what is computed after."""
        sent = self._sent_bits(self.devices.tx_power_w * (self._slots_after > 0))
        bits_a_slot = self._fleet.cpus_hz.sum() * self.slots.slot_s / self.devices.cycles_per_bit
        return np.asarray((sent.cumsum(axis=0) - sent + self._slots_after * bits_a_slot).min(axis=0))

    def most_affordable_bits(self) -> Floats:
        """Computed plus sent, by water-filling: raise the price of a bit until the energy is spent."""
        low, high = (np.full(len(self.devices), price) for price in PRICES_J_PER_BIT)
        for _ in range(BISECTIONS):
            price = np.sqrt(low * high)
            cpu_hz, power_w = self._effort(price)
            spent_j = self.time_s * self.slots.capacitance * cpu_hz**3 + self.slots.slot_s * power_w.sum(
                axis=0
            )
            over = spent_j > self.devices.energy_j * SLACK
            low, high = np.where(over, low, price), np.where(over, price, high)
        cpu_hz, power_w = self._effort(high)
        return np.asarray(self.local_bits(cpu_hz) + self._sent_bits(power_w).sum(axis=0))

    def _effort(self, price: Floats) -> tuple[Floats, Floats]:
        """The CPU speed and the powers at which one more bit costs `price` joules, within their limits."""
        cpu_hz = np.sqrt(price / (3 * self.slots.capacitance * self.devices.cycles_per_bit))
        # With s scattered, the slope of the rate gives (1 + (1 + s) snr)(1 + s snr) = 1 + excess.
        s = self._radio.scattered
        excess = np.maximum(price * self._radio.bandwidth_hz / np.log(2) * self._snr_per_w - 1, 0)
        snr = 2 * excess / (1 + 2 * s + np.sqrt((1 + 2 * s) ** 2 + 4 * s * (1 + s) * excess))
        power_w = np.minimum(snr / self._snr_per_w, self.devices.tx_power_w) * (self._slots_after > 0)
        return np.minimum(cpu_hz, self.devices.cpu_hz), power_w

    def _sent_bits(self, power_w: Floats) -> Floats:
        snr = power_w * self._snr_per_w
        return self.slots.slot_s * self._radio.rate_bps(snr / (1 + self._radio.scattered * snr))
