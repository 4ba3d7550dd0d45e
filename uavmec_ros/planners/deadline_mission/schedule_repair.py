"""From who transmits when to a schedule that meets every limit exactly."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Mask
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.tasks import due, local_hz, needs_help, remote_bits, upload_window

FINISHED = 1 - (SLACK - 1) / 2
"""The share of a task that counts as all of it: within the scorer's tolerance, with room for rounding."""


@dataclass(frozen=True, eq=False)
class Uplink:
    """Who transmits when, and to whom. It may break limits."""

    tx_power_w: Floats  # (devices, slots)
    airtime: Floats  # (UAVs, devices, slots)

    @classmethod
    def silent(cls, flight: Flight) -> Self:
        shape = flight.snr_per_w.shape
        return cls(np.zeros(shape[1:]), np.zeros(shape))

    def only(self, sending: Mask) -> Self:
        """Silent except where `sending`, which broadcasts to (devices, slots)."""
        return type(self)(self.tx_power_w * sending, self.airtime * sending)


def local_mission(scenario: Scenario) -> Mission:
    """The mission in which no UAV flies."""
    grounded = Flight(scenario, np.zeros(0, np.intp), np.zeros((0, scenario.mission_slots.slots, 3)))
    return repair(grounded, Uplink.silent(grounded))


def repair(flight: Flight, uplink: Uplink, split: Floats | None = None) -> Mission:
    """A valid mission on a flyable `flight`, in which served means served under the exact model.

    Devices that would not finish are silenced, the furthest behind first, since that may let others
    finish (eqs. 12-14). UAVs that then serve nobody stay on the ground. `split` suggests the cycles
    that each UAV should compute for each device, shape (UAVs, devices).
    """
    uplink = _within_limits(flight, uplink)
    while True:
        progress, cpu_hz, uav_cpu_hz = _compute(flight, uplink, split)
        served = progress >= FINISHED
        failing = ~served & uplink.tx_power_w.any(axis=1)
        if not failing.any():
            break
        furthest_behind = np.where(failing, progress, np.inf).argmin()
        uplink = uplink.only(np.arange(len(served))[:, None] != furthest_behind)
    used = np.flatnonzero(uav_cpu_hz.any(axis=(1, 2)))
    used = used[np.argsort(flight.uavs[used])]
    return Mission(
        uav_ids=tuple(flight.ids[row] for row in used),
        paths=flight.paths[used],
        device_ids=flight.scenario.devices.ids,
        served=served,
        tx_power_w=uplink.tx_power_w,
        cpu_hz=cpu_hz * served[:, None],
        airtime=uplink.airtime[used],
        uav_cpu_hz=uav_cpu_hz[used],
    )


def _within_limits(flight: Flight, uplink: Uplink) -> Uplink:
    """Scaled to meet eqs. 4, 5, 7 and 13 and the link rule, and silent wherever transmitting cannot help.

    A device first pays for `min_snr_db`, slot by slot while its energy lasts. The power that it wanted
    above that is scaled to the energy left.
    """
    scenario = flight.scenario
    useful = needs_help(scenario)[:, None] & upload_window(scenario) & (uplink.tx_power_w > 0)
    airtime = uplink.airtime.clip(0, 1) * (useful & flight.usable)
    airtime /= np.maximum(airtime.sum(axis=1, keepdims=True), 1)
    airtime /= np.maximum(airtime.sum(axis=0, keepdims=True), 1)

    budget_w = scenario.devices.energy_j[:, None] / scenario.mission_slots.slot_s  # summed over the slots
    least_w = flight.least_power_w.max(axis=0, where=airtime > 0, initial=0)
    sending = airtime.any(axis=0) & (least_w.cumsum(axis=1) <= budget_w)
    least_w *= sending
    extra_w = (uplink.tx_power_w.clip(least_w, scenario.devices.tx_power_w[:, None]) - least_w) * sending
    left_w = (budget_w - least_w.sum(axis=1, keepdims=True)).clip(min=0)
    affordable = np.minimum(left_w / extra_w.sum(axis=1, keepdims=True).clip(min=1e-100), 1)
    return Uplink(least_w + affordable * extra_w, airtime * sending)


def _compute(flight: Flight, uplink: Uplink, split: Floats | None) -> tuple[Floats, Floats, Floats]:
    """The share of each task that can be done in time, the devices' CPU speeds and the UAVs'.

    Devices compute with the energy that their uploads leave. UAVs compute the rest, earliest deadline
    first, and spend nothing on a task that would not finish.
    """
    scenario = flight.scenario
    devices, slots = scenario.devices, scenario.mission_slots
    deadline = due(scenario)
    in_time = np.arange(slots.slots) < deadline[:, None]
    left_j = devices.energy_j - uplink.tx_power_w.sum(axis=1) * slots.slot_s
    wanted = remote_bits(scenario, left_j) * devices.cycles_per_bit
    sent = flight.slot_bits(uplink.tx_power_w) * uplink.airtime
    arrived = (np.cumsum(sent, axis=2) - sent) * devices.cycles_per_bit[:, None]

    spare = np.outer(scenario.fleet.cpus_hz[flight.uavs], np.full(slots.slots, slots.slot_s))
    progress = 1 - wanted / devices.cycles
    cycles = np.zeros_like(sent)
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
    cpu_hz = np.minimum(local_hz(scenario, left_j), needed_hz)[:, None] * in_time
    return progress, cpu_hz, cycles / slots.slot_s


def _divide(wanted: float, most: Floats, suggested: Floats) -> Floats:
    """`wanted` cycles among UAVs that can each give `most`, as nearly as `suggested` as they can."""
    quota = suggested.clip(0, most)
    if quota.sum() > wanted:
        return quota * wanted / quota.sum()
    room = most - quota
    if most.sum() <= wanted or not room.any():
        return most
    return quota + room * (wanted - quota.sum()) / room.sum()
