"""What devices can do for themselves, and estimates of what they need from a UAV."""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario

RADIO_SHARE = 0.5
"""The least share of a device's energy that estimates set aside for its upload."""

PACE = 0.8
"""The share of the rate from overhead that estimates expect, in flight and under interference."""


def due(scenario: Scenario) -> Ints:
    """The slots in which each task can be computed. Uploads count in all but the last of them."""
    return scenario.mission_slots.slots_until(scenario.devices.deadline_s)


def local_hz(scenario: Scenario, energy_j: Floats) -> Floats:
    """The fastest that each device can compute until its deadline. A steady speed costs least (eq. 7)."""
    slots = scenario.mission_slots
    seconds = np.maximum(due(scenario), 1) * slots.slot_s
    return np.minimum(
        scenario.devices.cpu_hz, np.cbrt(np.maximum(energy_j, 0) / (slots.capacitance * seconds))
    )


def remote_bits(scenario: Scenario, energy_j: Floats) -> Floats:
    """What is left of each task for the UAVs, if its device spends `energy_j` on computing."""
    devices = scenario.devices
    local_cycles = local_hz(scenario, energy_j) * due(scenario) * scenario.mission_slots.slot_s
    return np.maximum(devices.task_bits - local_cycles / devices.cycles_per_bit, 0)


def needs_help(scenario: Scenario) -> Mask:
    """The devices that cannot finish alone, and have the time and the energy to upload something."""
    devices = scenario.devices
    short = remote_bits(scenario, devices.energy_j) > (SLACK - 1) / 2 * devices.task_bits
    return np.asarray(short & (due(scenario) > 1) & (devices.energy_j > 0))


def steady_upload(scenario: Scenario, height_m: float) -> tuple[Floats, Floats]:
    """The power that makes each device's energy last through its upload to a UAV near by, and the rate."""
    devices, radio, slot_s = scenario.devices, scenario.radio, scenario.mission_slots.slot_s
    bits, energy_j = upload_bits(scenario), upload_energy_j(scenario)
    power_w, longest_s = devices.tx_power_w, np.maximum(due(scenario) - 1, 1) * slot_s
    for _ in range(8):
        snr = radio.snr(power_w, 0.0, height_m)
        rate_bps = np.maximum(PACE * radio.rate_bps(snr / (1 + radio.scattered * snr)), 1e-9)
        upload_s = np.clip(bits / rate_bps, slot_s, longest_s)
        power_w = np.minimum(devices.tx_power_w, energy_j / upload_s)
    return power_w, rate_bps


def upload_energy_j(scenario: Scenario) -> Floats:
    """What estimates set aside for each upload: RADIO_SHARE, or all that computing cannot use."""
    devices, slots = scenario.devices, scenario.mission_slots
    flat_out_j = slots.capacitance * devices.cpu_hz**3 * due(scenario) * slots.slot_s
    return np.maximum(RADIO_SHARE * devices.energy_j, devices.energy_j - flat_out_j)


def upload_bits(scenario: Scenario) -> Floats:
    """About how much each device must upload."""
    return remote_bits(scenario, scenario.devices.energy_j - upload_energy_j(scenario))


def service_slots(scenario: Scenario, uav: int, height_m: float) -> Floats:
    """About how long each device would keep `uav` busy: its radio or its CPU, whichever is slower."""
    devices = scenario.devices
    rate_bps = np.minimum(
        steady_upload(scenario, height_m)[1], scenario.fleet.cpus_hz[uav] / devices.cycles_per_bit
    )
    return np.maximum(upload_bits(scenario) / rate_bps / scenario.mission_slots.slot_s, 1)
