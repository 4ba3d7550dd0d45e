"""A mission played slot by slot from a table of visits, fast enough to try a million of them.

Radio, energy and CPUs follow the scorer. In a *sketch*, UAVs fly straight lines, at a pace that allows for
detours and acceleration, with no regard for separation. On fixed paths, whoever finishes here truly does.
"""

import math
from typing import Any

import numpy as np

from uavmec_ros.model.compiling.decorators import inlined, lean, lean_kernel
from uavmec_ros.planners.common.compiled import links
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.deadline_mission import channel
from uavmec_ros.planners.deadline_mission.auto.params import PARAMS
from uavmec_ros.planners.deadline_mission.auto.state import NONE, SINR_SHIFT, KernelData, Simulation

_sinr = inlined(channel.sinr)


@lean_kernel
def simulate(data: KernelData, visits: Records, sim: Simulation, limit: float) -> float:
    """Play `visits`, and fill in `sim`. Unless it is a sketch, `sim.log` must already have the paths.

    Returns:
        The cost, in slots: the shortfalls times their urgencies, and a little for the airtime. It is
        infinite, and `sim` unfinished, if the cost was sure to be over `limit`.
    """
    _begin(data.devices, visits, sim)
    uavs, slots = sim.log.shape
    airtime = 0.0
    missed = 0.0
    for slot in range(slots):
        for uav in range(uavs):
            missed += _end_visits(data.devices, visits, sim, uav, slot)
            if not len(data.flight_snr_per_w):
                _fly(data, visits, sim, uav, slot)
            _transmit(data, visits, sim, uav, slot)
        for uav in range(uavs):
            if sim.log[uav, slot].device != NONE:
                airtime += _receive(data, sim, uav, slot)
        if missed + PARAMS.airtime_cost * airtime > limit:
            return math.inf

    cost = PARAMS.airtime_cost * airtime
    for row in range(len(data.devices)):
        device, upload = data.devices[row], sim.uploads[row]
        sim.shortfall[row] = 0.0
        if visits[row].uav != NONE and not upload.done:
            sim.shortfall[row] = _bits_left(device, upload) / device.slot_bits
            cost += device.urgency * sim.shortfall[row]
    return cost


@lean
def _begin(devices: Records, visits: Records, sim: Simulation) -> None:
    """Reset the state, and queue each UAV's visits by their start. An extra visit needs its main one."""
    for row in range(len(devices)):
        upload = sim.uploads[row]
        upload.sent_bits = 0.0
        upload.energy = devices[row].energy
        upload.done = False
    for state in sim.uavs:
        state.visit = NONE
        state.since = 0
        state.cpu_free = 0.0
        state.homing = False

    order = sim.order
    for end in range(1, len(order)):  # insertion sort, since a move leaves the last order nearly right
        row = order[end]
        at = end
        while at and (visits[order[at - 1]].start, order[at - 1]) > (visits[row].start, row):
            order[at] = order[at - 1]
            at -= 1
        order[at] = row
    for at in range(len(order) - 1, -1, -1):
        row = order[at]
        sim.began[row] = 0.0
        if visits[row].uav != NONE and visits[_device_of(visits, row)].uav != NONE:
            state = sim.uavs[visits[row].uav]
            sim.following[row] = state.visit
            state.visit = row


@inlined
def _end_visits(devices: Records, visits: Records, sim: Simulation, uav: int, slot: int) -> float:
    """Move on to the UAV's first visit that can still help. Returns the least cost of missed deadlines."""
    state = sim.uavs[uav]
    missed = 0.0
    while state.visit != NONE:
        row = _device_of(visits, state.visit)
        device, upload = devices[row], sim.uploads[row]
        is_extra = state.visit != row
        if is_extra:
            state.progress = (slot - state.since) / visits[state.visit].span
        else:
            state.progress = upload.sent_bits / device.least_bits
        late = max(slot + 1, state.cpu_free) >= device.due
        if not (upload.done or late or upload.energy <= 0 or (is_extra and state.progress >= 1)):
            break
        if not is_extra and not upload.done and slot + 1 >= device.due:
            missed += device.urgency * max(device.least_bits - upload.sent_bits, 0.0) / device.slot_bits
        earliest = sim.began[state.visit] + 1e-3
        state.visit = sim.following[state.visit]
        state.since = slot
        if state.visit != NONE:
            sim.began[state.visit] = max(slot, earliest)
    return missed


@inlined
def _fly(data: KernelData, visits: Records, sim: Simulation, uav: int, slot: int) -> None:
    """One move of a sketch: toward the waypoint of this visit or the next, unless it is time to go home."""
    craft, state, now = data.uavs[uav], sim.uavs[uav], sim.log[uav, slot]
    now.goal = NONE
    if slot < craft.launch_slots:
        now.x, now.y = craft.home_x, craft.home_y
        return
    before = sim.log[uav, slot - 1]
    if state.visit != NONE and not state.homing:
        leaving = state.progress >= visits[state.visit].leave and sim.following[state.visit] != NONE
        goal = sim.following[state.visit] if leaving else state.visit
        row = _device_of(visits, goal)
        if goal != before.goal:
            origin = -1 if before.goal == NONE else data.devices[_device_of(visits, before.goal)].landmark
            state.pace_m = data.pace_m[uav, origin, data.devices[row].landmark]
            state.home_pace_m = data.pace_m[uav, data.devices[row].landmark, -1]
        pair, visit = data.pairs[uav, row], visits[goal]
        _move(before, now, pair.spot_x + visit.east_m, pair.spot_y + visit.north_m, state.pace_m)
        range_m = state.home_pace_m * max(sim.log.shape[1] - craft.launch_slots - slot, 0)
        if (now.x - craft.home_x) ** 2 + (now.y - craft.home_y) ** 2 <= range_m**2:
            now.goal = goal
            return
    state.homing = True
    _move(before, now, craft.home_x, craft.home_y, state.home_pace_m)


@inlined
def _move(before: Any, now: Any, x: float, y: float, pace_m: float) -> None:
    """Put the log entry `now` at most `pace_m` from `before`, toward (x, y)."""
    away_m = math.sqrt((x - before.x) ** 2 + (y - before.y) ** 2)
    share = pace_m / away_m if away_m > pace_m else 1.0
    now.x = before.x + share * (x - before.x)
    now.y = before.y + share * (y - before.y)


@inlined
def _transmit(data: KernelData, visits: Records, sim: Simulation, uav: int, slot: int) -> None:
    """Log which device sends to the UAV in this slot, if the link rule lets one, and at what power."""
    state, now = sim.uavs[uav], sim.log[uav, slot]
    now.device = NONE
    if state.visit == NONE or slot - state.since + 1 <= visits[state.visit].wait:
        return
    row = _device_of(visits, state.visit)
    for other in range(uav):
        if sim.log[other, slot].device == row:
            return
    device, pair, visit = data.devices[row], data.pairs[uav, row], visits[state.visit]
    east_m, north_m = now.x - device.x, now.y - device.y
    spot_east_m, spot_north_m = pair.spot_x - device.x, pair.spot_y - device.y
    if not len(data.flight_snr_per_w) and east_m**2 + north_m**2 < spot_east_m**2 + spot_north_m**2:
        east_m, north_m = spot_east_m, spot_north_m  # a sketch may cross a zone, but gains nothing there
    snr_per_w = _snr_per_w(data, uav, row, slot, east_m, north_m)
    most_w = min(device.max_power_w, sim.uploads[row].energy)
    if east_m**2 + north_m**2 > data.uavs[uav].radius_m2 or most_w * snr_per_w <= data.min_snr:
        return

    tilt = visit.tilt * max(math.sqrt(pair.overhead_snr_per_w / snr_per_w) - 1, 0.0)
    power_w = visit.power_w * (1 + tilt if tilt > 0 else 1 / (1 - tilt))
    power_w *= 1 + visit.ramp * (2 * min(state.progress, 1.0) - 1)
    now.device = row
    now.power_w = min(max(power_w, data.min_snr / snr_per_w), most_w)
    state.snr = now.power_w * snr_per_w


@inlined
def _receive(data: KernelData, sim: Simulation, uav: int, slot: int) -> float:
    """Count the bits that the UAV hears and can compute in time. Returns the share of the slot needed."""
    state, now = sim.uavs[uav], sim.log[uav, slot]
    interference = 0.0
    for other in range(len(sim.uavs)):
        rival = sim.log[other, slot]
        if other != uav and rival.device != NONE:
            source = data.devices[rival.device]
            snr_per_w = _snr_per_w(data, uav, rival.device, slot, now.x - source.x, now.y - source.y)
            interference += rival.power_w * snr_per_w
    sinr = _sinr(data.scattered, state.snr, interference)
    entry = int(np.float32(sinr).view(np.int32)) >> SINR_SHIFT
    bits = data.bits_by_sinr[min(max(entry, 0), len(data.bits_by_sinr) - 1)]

    device, upload = data.devices[now.device], sim.uploads[now.device]
    cpu_start = max(state.cpu_free, slot + 1)
    slots_per_bit = data.pairs[uav, now.device].cpu_slots_per_bit
    if cpu_start + bits * slots_per_bit > device.due:
        bits = (device.due - cpu_start) / slots_per_bit
    upload.energy -= now.power_w
    upload.sent_bits += bits
    state.cpu_free = cpu_start + bits * slots_per_bit
    if upload.sent_bits < device.least_bits:
        return 1.0
    spare_bits = -_bits_left(device, upload)
    if spare_bits < 0:
        return 1.0
    upload.done = True
    state.cpu_free -= spare_bits * slots_per_bit
    return 1 - spare_bits / bits


@inlined
def _snr_per_w(data: KernelData, uav: int, device: int, slot: int, east_m: float, north_m: float) -> float:
    if len(data.flight_snr_per_w):
        return data.flight_snr_per_w[uav, device, slot]
    return links.snr_per_w(data.table, device, data.uavs[uav].antenna, east_m, north_m)


@inlined
def _bits_left(device: Any, upload: Any) -> float:
    """What is neither sent, nor computed by the device at a steady speed with the energy left (eq. 7)."""
    cubed = device.local_bits_cubed * max(upload.energy, 0.0)
    local_bits = device.most_local_bits if cubed >= device.most_local_bits**3 else cubed ** (1 / 3)
    return device.task_bits - upload.sent_bits - local_bits


@inlined
def _device_of(visits: Records, visit: int) -> int:
    devices = len(visits) // 2
    return visit if visit < devices else visit - devices
