"""A mission played slot by slot from a table of visits, fast enough to try a million of them.

Radio, energy and CPUs follow the scorer. Flight is a sketch: straight lines, at a pace that allows for
detours and acceleration, with no regard for separation. On given paths, the rehearsal is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import jitable, kernel

# The columns of a table of visits. With K devices, row k is the visit that lasts until device k has sent
# enough, and row K + k an extra one of a set length, which lets an upload be split or handed over.
UAV = 0  # the lane that makes the visit, or NOBODY
TURN = 1  # a UAV makes its visits in this order; it is about the slot in which the visit begins
EAST, NORTH = 2, 3  # the waypoint, in metres from the spot nearest to the device
POWER = 4  # in watts, under a UAV overhead and halfway through the visit
TILT = 5  # how the power rises with the distance
RAMP = 6  # how the power rises during the visit
LEAVE = 7  # the share of the visit after which the UAV makes for the next waypoint
WAIT = 8  # slots of silence before the upload
SPAN = 9  # the slots of an extra visit
COLUMNS = 10

NOBODY = HOME = -1

AIRTIME_COST = 0.05
"""The cost of a slot of upload over that of a slot's worth of bits left undone. It rewards slack."""


class Stage(NamedTuple):
    """A scenario as the kernels read it, for the devices that are worth a visit. Times are in slots."""

    xy: Floats
    due: Ints
    task_bits: Floats
    least_bits: Floats  # to upload, if that took no energy
    slot_bits: Floats  # what a slot under a UAV is worth
    plain: Floats  # (devices, COLUMNS): a visit that has not been tuned
    urgency: Floats  # the weight of what is left undone; the annealing adapts it
    budget: Floats  # the energy, in watt slots
    max_power_w: Floats
    most_local_bits: Floats
    local_bits_cubed: Floats  # the cube of the bits that a device computes for one watt slot
    cpu_slots_per_bit: Floats  # (lanes, devices)
    spots: Floats  # (lanes, devices + 1, 2): the nearest that a UAV gets to each device; last, its berth
    landmark: Ints  # (devices + 1,): each spot's row in `pace_m`
    pace_m: Floats  # (lanes, landmarks, landmarks): the headway in a slot
    launch_slots: Ints  # (lanes,)
    snr_per_w: Floats  # (lanes, samples): by the square root of the ground distance
    samples_per_root_m: float
    scattered: float
    bits_per_nat: float  # in a slot


class Trace(NamedTuple):
    """What happened in a rehearsal."""

    paths: Floats  # (lanes, slots, 2)
    aim: Ints  # (lanes, slots): the visit toward whose waypoint the UAV moved, or HOME
    heard: Ints  # (lanes, slots): a device, or NOBODY
    power_w: Floats  # (lanes, slots)
    began: Floats  # (visits,): the slot, plus a fraction that keeps the order
    short_slots: Floats  # (devices,): what is left undone of each visited device's task


@kernel
def rehearse(stage: Stage, visits: Floats, order: Ints, steering: bool, trace: Trace, limit: float) -> float:
    """Fill in `trace`, and return the cost in slots. `order` sorts `visits` by TURN.

    Unless `steering`, the UAVs fly the paths that `trace` already has. It breaks off, with an infinite
    cost, once that is sure to be over `limit`.
    """
    paths, aim, heard, power_w, began, short_slots = trace
    xy, due, least_bits, spots, table = stage.xy, stage.due, stage.least_bits, stage.spots, stage.snr_per_w
    landmark, paces_m, launch_slots = stage.landmark, stage.pace_m, stage.launch_slots
    max_power_w, cpu_slots_per_bit, slot_bits = stage.max_power_w, stage.cpu_slots_per_bit, stage.slot_bits
    task_bits, cubed, most_local_bits = stage.task_bits, stage.local_bits_cubed, stage.most_local_bits
    urgency = stage.urgency
    lanes, slots = heard.shape
    devices, scale = len(due), stage.samples_per_root_m
    following, current = _queues(visits, order, lanes)
    sent, left, done = np.zeros(devices), stage.budget.copy(), np.zeros(devices, np.bool_)
    since, cpu_free, signal = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    aimed, pace_m, home_pace_m = np.full(lanes, -2), np.zeros(lanes), np.zeros(lanes)
    airtime = missed_slots = 0.0
    began.fill(0.0)

    for slot in range(slots):
        for lane in range(lanes):
            visit, device, progress = current[lane], 0, 0.0
            while visit != NOBODY:
                extra = visit >= devices
                device = visit - devices * extra
                progress = sent[device] / least_bits[device]
                if extra:
                    progress = (slot - since[lane]) / visits[visit, SPAN]
                late = max(slot + 1, cpu_free[lane]) >= due[device]
                if not (done[device] or late or left[device] <= 0 or (extra and progress >= 1)):
                    break
                if not extra and not done[device] and slot + 1 >= due[device]:
                    short_bits = max(least_bits[device] - sent[device], 0.0)
                    missed_slots += urgency[device] * short_bits / slot_bits[device]
                    if missed_slots + AIRTIME_COST * airtime > limit:
                        return math.inf
                ended, visit = visit, following[visit]
                current[lane], since[lane] = visit, slot
                if visit != NOBODY:
                    began[visit] = max(slot, began[ended] + 1e-3)

            if steering:
                x, y = spots[lane, devices, 0], spots[lane, devices, 1]
                goal = HOME
                if slot >= launch_slots[lane]:
                    home_x, home_y = x, y
                    x, y = paths[lane, slot - 1, 0], paths[lane, slot - 1, 1]
                    if visit != NOBODY and aimed[lane] != HOME:
                        leaving = progress >= visits[visit, LEAVE] and following[visit] != NOBODY
                        goal = following[visit] if leaving else visit
                        spot = goal - devices * (goal >= devices)
                        if goal != aimed[lane]:
                            last = landmark[aimed[lane] % devices if aimed[lane] >= 0 else devices]
                            pace_m[lane] = paces_m[lane, last, landmark[spot]]
                            home_pace_m[lane] = paces_m[lane, landmark[spot], -1]
                        to_x = spots[lane, spot, 0] + visits[goal, EAST]
                        to_y = spots[lane, spot, 1] + visits[goal, NORTH]
                        to_x, to_y = _step(x, y, to_x, to_y, pace_m[lane])
                        range_m = home_pace_m[lane] * max(slots - launch_slots[lane] - slot, 0)
                        if (to_x - home_x) ** 2 + (to_y - home_y) ** 2 <= range_m**2:
                            x, y = to_x, to_y
                        else:
                            goal = HOME
                    if goal == HOME:
                        x, y = _step(x, y, home_x, home_y, home_pace_m[lane])
                    aimed[lane] = goal
                paths[lane, slot, 0], paths[lane, slot, 1], aim[lane, slot] = x, y, goal

            speaks = visit != NOBODY and slot - since[lane] + 1 > visits[visit, WAIT]
            for other in range(lane):
                speaks = speaks and heard[other, slot] != device
            heard[lane, slot] = device if speaks else NOBODY
            if speaks:
                at_x, at_y = xy[device, 0], xy[device, 1]
                away_m2 = (paths[lane, slot, 0] - at_x) ** 2 + (paths[lane, slot, 1] - at_y) ** 2
                if steering:  # the sketch may cross a zone, but gains nothing there
                    least_m2 = (spots[lane, device, 0] - at_x) ** 2 + (spots[lane, device, 1] - at_y) ** 2
                    away_m2 = max(away_m2, least_m2)
                snr_per_w = _look_up(table, lane, scale, away_m2)
                tilt = visits[visit, TILT] * max(math.sqrt(table[lane, 0] / snr_per_w) - 1, 0.0)
                watts = visits[visit, POWER] * (1 + tilt if tilt > 0 else 1 / (1 - tilt))
                watts *= 1 + visits[visit, RAMP] * (2 * min(progress, 1.0) - 1)
                power_w[lane, slot] = min(watts, max_power_w[device], left[device])
                signal[lane] = power_w[lane, slot] * snr_per_w

        for lane in range(lanes):
            device = heard[lane, slot]
            if device == NOBODY:
                continue
            noise = 1 + stage.scattered * signal[lane]
            for other in range(lanes):
                loud = heard[other, slot]
                if other != lane and loud != NOBODY:
                    east_m, north_m = paths[lane, slot, 0] - xy[loud, 0], paths[lane, slot, 1] - xy[loud, 1]
                    noise += power_w[other, slot] * _look_up(table, lane, scale, east_m**2 + north_m**2)
            start, per_bit = max(cpu_free[lane], slot + 1), cpu_slots_per_bit[lane, device]
            bits = stage.bits_per_nat * math.log(1 + signal[lane] / noise)
            if start + bits * per_bit > due[device]:
                bits = (due[device] - start) / per_bit
            left[device] -= power_w[lane, slot]
            airtime += 1
            if sent[device] + bits >= least_bits[device]:
                local_bits = _local_bits(cubed[device], left[device], most_local_bits[device])
                surplus = sent[device] + bits + local_bits - task_bits[device]
                if surplus >= 0:
                    done[device] = True
                    airtime -= surplus / bits
                    start -= surplus * per_bit
            sent[device] += bits
            cpu_free[lane] = start + bits * per_bit

    cost = AIRTIME_COST * airtime
    for device in range(devices):
        short_slots[device] = 0.0
        if visits[device, UAV] != NOBODY and not done[device]:
            local_bits = _local_bits(cubed[device], left[device], most_local_bits[device])
            short_bits = task_bits[device] - local_bits - sent[device]
            short_slots[device] = short_bits / slot_bits[device]
            cost += urgency[device] * short_slots[device]
    return cost


@jitable
def _queues(visits: Floats, order: Ints, lanes: int) -> tuple[Ints, Ints]:
    """The visit that follows each visit, and each lane's first. An extra visit needs its main one."""
    following, first = np.full(len(visits), NOBODY), np.full(lanes, NOBODY)
    for visit in order[::-1]:
        lane = int(visits[visit, UAV])
        if lane != NOBODY and visits[visit % (len(visits) // 2), UAV] != NOBODY:
            following[visit], first[lane] = first[lane], visit
    return following, first


@jitable
def _step(x: float, y: float, to_x: float, to_y: float, pace_m: float) -> tuple[float, float]:
    away_m = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    if away_m <= pace_m:
        return to_x, to_y
    return x + (to_x - x) * (pace_m / away_m), y + (to_y - y) * (pace_m / away_m)


@jitable
def _look_up(table: Floats, lane: int, scale: float, away_m2: float) -> float:
    at = min(scale * math.sqrt(math.sqrt(away_m2)), table.shape[1] - 2.0)
    below = int(at)
    return float(table[lane, below] + (at - below) * (table[lane, below + 1] - table[lane, below]))


@jitable
def _local_bits(cubed: float, left: float, most: float) -> float:
    """What a device computes with `left` watt slots, at a steady speed (eq. 7)."""
    return most if cubed * left >= most**3 else float((cubed * max(left, 0.0)) ** (1 / 3))
