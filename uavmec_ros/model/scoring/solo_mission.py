"""What a device could finish in a mission that had no other device.

The fleet flies straight to it from the nearest pad, and back. Every simplification is in the device's
favour, so no plan can serve one that fails here.
"""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.radio.base import shannon_bps
from uavmec_ros.model.radio.envelope import gain_envelope
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import PAD_TOLERANCE_M
from uavmec_ros.model.site.airspace import EDGE_M

PRICES_J_PER_BIT = (1e-30, 1e6)
"""The ends of the water-filling's search, far beyond any real device on both sides."""

BISECTIONS = 24
"""Enough to find the price to a few parts in a million."""


def solo_limits(scenario: Scenario, rows: Ints) -> tuple[Mask, Mask]:
    """Whether each of the devices in `rows` could be in time: with any energy, and with the energy it has."""
    solo = _Solo(scenario.with_devices(scenario.devices.subset(rows)))
    devices = solo.devices
    needed_bits = devices.task_bits / SLACK**2  # the judge allows slack on the task and on each limit
    offloaded_bits = solo.most_offloaded_bits()
    in_time = solo.local_bits(devices.cpu_hz) + offloaded_bits >= needed_bits
    affordable_hz = np.cbrt(
        devices.energy_j / solo.slots.capacitance / np.maximum(solo.time_s, solo.slots.slot_s)
    )
    in_budget = np.minimum(solo.local_bits(affordable_hz) + offloaded_bits, solo.most_affordable_bits())
    return in_time, in_budget >= needed_bits


def best_snr_per_w(scenario: Scenario) -> Floats:
    """An SNR for one watt that no link in a valid mission exceeds, shape (slots, devices).

    It is 0 where no UAV can be within `range_m`, or near enough for `min_snr_db` at full power.
    """
    fleet, radio = scenario.fleet, scenario.radio
    ground_m = _least_ground_m(scenario)
    snr_per_w = gain_envelope(scenario, ground_m, scenario.z_band_m, slices=1) / radio.noise_w
    in_range = (
        np.hypot(ground_m, scenario.least_rise_m(*scenario.z_band_m) / SLACK) <= fleet.max_range_m * SLACK
    )
    loud_enough = scenario.devices.tx_power_w * snr_per_w * SLACK**2 >= radio.min_snr
    return snr_per_w * (in_range & loud_enough)


def _least_ground_m(scenario: Scenario) -> Floats:
    """How near a UAV can be, by slot and device, given the pads, speed, acceleration and airspace."""
    fleet, slots, xy = scenario.fleet, scenario.mission_slots, scenario.devices.xy
    accel_mps2 = fleet.max_accel_mps2 or np.inf
    speed_mps = np.minimum(fleet.max_speed_mps, accel_mps2 * slots.slot_s * np.arange(1, slots.slots))
    outward_m = np.append(0, np.cumsum(speed_mps * slots.slot_s * SLACK))
    from_pad_m = np.minimum(outward_m, outward_m[::-1]) + 2 * PAD_TOLERANCE_M
    away_m = np.linalg.norm(scenario.mission_pads[:, None] - xy, axis=2).min(axis=0)
    outside_m = np.linalg.norm(scenario.airspace.at_any_height.nearest(xy) - xy, axis=1) - 2 * EDGE_M
    return np.maximum(away_m - from_pad_m[:, None], outside_m.clip(min=0))


class _Solo:
    """Limits on the bits of each device's task that can be done. Tables are by slot and device."""

    def __init__(self, scenario: Scenario) -> None:
        self._radio = scenario.radio
        self._fleet = scenario.fleet
        self.slots = scenario.mission_slots
        self.devices = scenario.devices
        due = self.slots.slots_until(self.devices.deadline_s)
        self.time_s = due * self.slots.slot_s
        # The slots in which to compute what a slot uploads.
        self._slots_after = np.maximum(due - 1 - np.arange(self.slots.slots)[:, None], 0)
        self._snr_per_w = best_snr_per_w(scenario) * (self._slots_after > 0)

    def local_bits(self, cpu_hz: Floats) -> Floats:
        return self.time_s * cpu_hz / self.devices.cycles_per_bit

    def most_offloaded_bits(self) -> Floats:
        """At full power: the least, over slots, of what is sent before one plus what is computed after."""
        sent = self.slots.slot_s * self._radio.rate_bps(self._sinr(self.devices.tx_power_w))
        bits_a_slot = self._fleet.cpus_hz.sum() * self.slots.slot_s / self.devices.cycles_per_bit
        return np.asarray((sent.cumsum(axis=0) - sent + self._slots_after * bits_a_slot).min(axis=0))

    def most_affordable_bits(self) -> Floats:
        """Computed plus sent, by water-filling: raise the price of a bit until the energy is spent.

        The powers are the best for Shannon's rate, so the bits are counted at that rate too. No radio's
        own is higher.
        """
        slots = self.slots
        low, high = (np.full(len(self.devices), price) for price in PRICES_J_PER_BIT)
        for _ in range(BISECTIONS):
            price = np.sqrt(low * high)
            cpu_hz, power_w = self._effort(price)
            spent_j = self.time_s * slots.capacitance * cpu_hz**3 + slots.slot_s * power_w.sum(axis=0)
            over = spent_j > self.devices.energy_j * SLACK
            low = np.where(over, low, price)
            high = np.where(over, price, high)
        cpu_hz, power_w = self._effort(high)
        sent = slots.slot_s * shannon_bps(self._radio.bandwidth_hz, self._sinr(power_w))
        return np.asarray(self.local_bits(cpu_hz) + sent.sum(axis=0))

    def _effort(self, price: Floats) -> tuple[Floats, Floats]:
        """The CPU speed and the powers at which one more bit costs `price` joules, within their limits."""
        cpu_hz = np.sqrt(price / (3 * self.slots.capacitance * self.devices.cycles_per_bit))
        # With s scattered, the slope of the rate gives (1 + (1 + s) snr)(1 + s snr) = 1 + excess.
        s = self._radio.scattered
        excess = np.maximum(price * self._radio.bandwidth_hz / np.log(2) * self._snr_per_w - 1, 0)
        snr = 2 * excess / (1 + 2 * s + np.sqrt((1 + 2 * s) ** 2 + 4 * s * (1 + s) * excess))
        power_w = np.divide(snr, self._snr_per_w, out=np.zeros(snr.shape), where=snr > 0)
        return np.minimum(cpu_hz, self.devices.cpu_hz), np.minimum(power_w, self.devices.tx_power_w)

    def _sinr(self, power_w: Floats) -> Floats:
        snr = power_w * self._snr_per_w
        return snr / (1 + self._radio.scattered * snr)
