"""From who transmits when to a schedule that meets every limit exactly."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Mask
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import gains, rates_bps
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.tasks import due, local_hz, needs_help, remote_bits

FINISHED = 1 - (SLACK - 1) / 2
"""The share of a task that counts as all of it: within the scorer's tolerance, with room for rounding."""


@dataclass(frozen=True, eq=False)
class Uplink:
    """Who transmits when, and to whom. It may break limits."""

    tx_power_w: Floats  # (devices, slots)
    airtime: Floats  # (UAVs, devices, slots)

    @classmethod
    def silent(cls, scenario: Scenario, flight: Flight) -> Self:
        shape = len(scenario.devices), scenario.mission_slots.slots
        return cls(np.zeros(shape), np.zeros((len(flight.uavs), *shape)))

    def only(self, devices: Mask) -> Self:
        return type(self)(self.tx_power_w * devices[:, None], self.airtime * devices[:, None])


def repair(scenario: Scenario, flight: Flight, uplink: Uplink, split: Floats | None = None) -> Mission:
    """A valid mission on the flyable `flight`, in which served means served under the exact model.

    Devices that would not finish are silenced, the furthest behind first, since that may let others
    finish (eqs. 12-14). UAVs that then serve nobody stay on the ground. `split` suggests the cycles
    that each UAV should compute for each device.
    """
    gain, uplink = gains(scenario, flight.paths), _within_limits(scenario, uplink)
    while True:
        progress, cpu_hz, uav_cpu_hz = _compute(scenario, flight, gain, uplink, split)
        served = progress >= FINISHED
        failing = ~served & uplink.tx_power_w.any(axis=1)
        if not failing.any():
            break
        uplink = uplink.only(np.arange(len(served)) != np.where(failing, progress, np.inf).argmin())
    used = np.flatnonzero(uav_cpu_hz.any(axis=(1, 2)))
    used = used[np.argsort(flight.uavs[used])]
    ids = flight.ids(scenario)
    return Mission(
        uav_ids=tuple(ids[row] for row in used),
        paths=flight.paths[used],
        device_ids=scenario.devices.ids,
        served=served,
        tx_power_w=uplink.tx_power_w,
        cpu_hz=cpu_hz * served[:, None],
        airtime=uplink.airtime[used],
        uav_cpu_hz=uav_cpu_hz[used],
    )


def _within_limits(scenario: Scenario, uplink: Uplink) -> Uplink:
    """Scaled down to meet eqs. 4, 5, 7 and 13, and silent wherever transmitting cannot help."""
    devices, slots = scenario.devices, scenario.mission_slots
    useful = needs_help(scenario)[:, None] & (np.arange(slots.slots) < due(scenario)[:, None] - 1)
    airtime = uplink.airtime.clip(0, 1) * (useful & (uplink.tx_power_w > 0))
    airtime /= np.maximum(airtime.sum(axis=1, keepdims=True), 1)
    airtime /= np.maximum(airtime.sum(axis=0, keepdims=True), 1)
    power_w = uplink.tx_power_w.clip(0, devices.tx_power_w[:, None]) * airtime.any(axis=0)
    spent_j = power_w.sum(axis=1) * slots.slot_s
    affordable = np.divide(
        devices.energy_j, spent_j, out=np.ones(len(devices)), where=spent_j > devices.energy_j
    )
    return Uplink(power_w * affordable[:, None], airtime)


def _compute(
    scenario: Scenario, flight: Flight, gain: Floats, uplink: Uplink, split: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The share of each task that can be done in time, the devices' CPU speeds and the UAVs'.

    Devices compute with the energy that their uploads leave. UAVs compute the rest, earliest deadline
    first, and spend nothing on a task that would not finish.
    """
    devices, slots, deadline = scenario.devices, scenario.mission_slots, due(scenario)
    in_time = np.arange(slots.slots) < deadline[:, None]
    left_j = devices.energy_j - uplink.tx_power_w.sum(axis=1) * slots.slot_s
    wanted = remote_bits(scenario, left_j) * devices.cycles_per_bit
    sent = rates_bps(scenario, gain, uplink.tx_power_w) * uplink.airtime * slots.slot_s
    arrived = (np.cumsum(sent, axis=2) - sent) * devices.cycles_per_bit[:, None]

    spare = np.outer(scenario.fleet.cpus_hz[flight.uavs], np.full(slots.slots, slots.slot_s))
    progress, cycles = 1 - wanted / devices.cycles, np.zeros_like(sent)
    for device in sorted(np.flatnonzero(sent.any(axis=(0, 2))), key=lambda device: deadline[device]):
        offered = np.cumsum(spare * in_time[device], axis=1)
        done = offered + np.minimum.accumulate(arrived[:, device] - offered, axis=1).clip(max=0)  # eq. 15
        most = done[:, -1].clip(min=0)
        progress[device] += most.sum() / devices.cycles[device]
        if progress[device] >= FINISHED:
            quota = _divide(wanted[device], most, most if split is None else split[:, device])
            cycles[:, device] = np.diff(np.minimum(done, quota[:, None]), prepend=0).clip(0, spare)
            spare = spare - cycles[:, device]

    needed_hz = devices.cycles / (np.maximum(deadline, 1) * slots.slot_s)
    return (
        progress,
        np.minimum(local_hz(scenario, left_j), needed_hz)[:, None] * in_time,
        cycles / slots.slot_s,
    )


def _divide(wanted: float, most: Floats, suggested: Floats) -> Floats:
    """`wanted` cycles among UAVs that can each give `most`, as nearly as `suggested` as they can."""
    quota = suggested.clip(0, most)
    if quota.sum() > wanted:
        return quota * wanted / quota.sum()
    room = most - quota
    return (
        most if most.sum() <= wanted or not room.any() else quota + room * (wanted - quota.sum()) / room.sum()
    )
