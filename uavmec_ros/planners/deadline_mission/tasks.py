"""What devices can do for themselves, and estimates of what they need from a UAV. Arrays are by device."""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask, ground_distance_m
from uavmec_ros.model.links import Links
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.channel import rate_bps

RADIO_SHARE = 0.5
"""The least share of a device's energy that estimates set aside for its upload."""

RATE_SHARE = 0.8
"""The share of the rate from overhead that estimates expect, in flight and under interference."""

SPARE_SLOTS = 3
"""An upload may end this much later than expected, as launch, flight and upload each take whole slots.
A UAV waits for the part of that which it would not hear on its way out."""

POWER_ITERATIONS = 8
"""An upload's power and its length depend on each other, so they are worked out in turn."""

RADII = 48
"""The ground distances at which a link is tried, to find how far it reaches."""


def due(scenario: Scenario) -> Ints:
    """The slots in which each task can be computed."""
    return scenario.mission_slots.slots_until(scenario.devices.deadline_s)


def upload_window(scenario: Scenario) -> Mask:
    """Whether an upload leaves a slot in which to compute it, shape (devices, slots)."""
    return np.arange(scenario.mission_slots.slots) < due(scenario)[:, None] - 1


def local_hz(scenario: Scenario, energy_j: Floats) -> Floats:
    """The fastest that each device can compute until its deadline. A steady speed costs least (eq. 7)."""
    slots = scenario.mission_slots
    seconds = np.maximum(due(scenario), 1) * slots.slot_s
    affordable_hz = np.cbrt(np.maximum(energy_j, 0) / (slots.capacitance * seconds))
    return np.minimum(scenario.devices.cpu_hz, affordable_hz)


def remote_bits(scenario: Scenario, energy_j: Floats) -> Floats:
    """What is left of each task for the UAVs, if its device spends `energy_j` on computing."""
    devices = scenario.devices
    local_cycles = local_hz(scenario, energy_j) * due(scenario) * scenario.mission_slots.slot_s
    return np.maximum(devices.task_bits - local_cycles / devices.cycles_per_bit, 0)


def needs_help(scenario: Scenario) -> Mask:
    """The devices that cannot finish alone, and have the time and the energy to upload something."""
    devices = scenario.devices
    short = remote_bits(scenario, devices.energy_j) > (SLACK - 1) / 2 * devices.task_bits
    return short & (due(scenario) > 1) & (devices.energy_j > 0)


class UploadEstimate:
    """Each device's upload to the fleet's UAV number `uav`, if that is near by at `height_m`.

    Attributes:
        snr_per_w: The SNR of one watt, with the UAV overhead.
        power_w: The steady power that makes the device's energy last through the upload.
        rate_bps: The rate to expect at that power.
        slot_bits: The most that the UAV then hears and computes in a slot.
        service_slots: How long the device keeps the UAV busy: its radio or its CPU, whichever is slower.
        radius_m: About how far the UAV can be from its nearest point to the device, with the link still
            usable. It is infinite if the link is usable all over the map.
        radius_moves: The slots in which a UAV flies that far.
    """

    def __init__(self, scenario: Scenario, uav: int, height_m: float) -> None:
        devices, radio, slots = scenario.devices, scenario.radio, scenario.mission_slots
        flat_out_j = slots.capacitance * devices.cpu_hz**3 * due(scenario) * slots.slot_s
        energy_j = np.maximum(RADIO_SHARE * devices.energy_j, devices.energy_j - flat_out_j)
        bits = remote_bits(scenario, devices.energy_j - energy_j)
        longest_s = np.maximum(due(scenario) - 1, 1) * slots.slot_s

        radii_m = scenario.span_m * np.linspace(0, 1, RADII) ** 2
        links = Links(
            scenario, scenario.airspace.ground.above(devices.xy + radii_m[:, None, None] * [1, 0], height_m)
        )
        self.snr_per_w = links.gain()[0] / radio.noise_w
        usable = links.usable()
        reach_m = np.where(usable.all(axis=0), np.inf, radii_m[(usable.sum(axis=0) - 1).clip(min=0)])
        outside_m = ground_distance_m(devices.xy, scenario.airspace.at_any_height.nearest(devices.xy))
        self.radius_m = np.maximum(reach_m - outside_m, 0)
        self.radius_moves = self.radius_m / (scenario.fleet.max_speed_mps * slots.slot_s)

        self.power_w = devices.tx_power_w
        for _ in range(POWER_ITERATIONS):
            snr = np.maximum(self.power_w * self.snr_per_w, radio.min_snr)
            self.rate_bps = np.maximum(RATE_SHARE * rate_bps(radio, snr), 1e-9)
            upload_s = np.clip(bits / self.rate_bps, slots.slot_s, longest_s)
            self.power_w = np.minimum(devices.tx_power_w, energy_j / upload_s)

        cpu_bps = scenario.fleet.cpus_hz[uav] / devices.cycles_per_bit
        self.slot_bits = np.minimum(self.rate_bps / RATE_SHARE, cpu_bps) * slots.slot_s
        self.service_slots = np.maximum(bits / np.minimum(self.rate_bps, cpu_bps) / slots.slot_s, 1)

    def turn_slots(self, devices: Ints | list[int] | int, moves: Floats | int) -> Floats:
        """How long it takes to fly `moves` to each of `devices` and serve it, starting at its radius."""
        service, radius = self.service_slots[devices], self.radius_moves[devices]
        unheard_moves = np.maximum(moves - radius, 0)
        waiting = np.maximum(SPARE_SLOTS - radius, 0)
        return np.maximum(moves, unheard_moves + service + waiting)
