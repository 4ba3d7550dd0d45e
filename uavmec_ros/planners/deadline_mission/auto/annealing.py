"""Simulated annealing of a table of visits: the least work left undone, for a set number of devices."""

import math

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import jitable, kernel
from uavmec_ros.planners.deadline_mission.auto.rehearsal import (
    EAST,
    LEAVE,
    NOBODY,
    NORTH,
    POWER,
    RAMP,
    SPAN,
    TILT,
    TURN,
    UAV,
    WAIT,
    Stage,
    Trace,
    rehearse,
)

REORDERING = 0.35
"""The share of the moves that change who is visited, by whom or when. The rest tune one visit."""


@kernel
def anneal(
    stage: Stage,
    visits: Floats,
    best: Floats,
    steering: bool,
    trace: Trace,
    temperatures: Floats,
    hasty: bool,
    rng: np.random.Generator,
) -> int:
    """Take a step from `visits` at each temperature, and keep the best table in `best`.

    Returns the steps taken: if `hasty`, it stops as soon as every visited device finishes.
    """
    order, trial = np.arange(len(visits)), visits.copy()
    least = rehearse(stage, best, _sort(order, best), steering, trace, math.inf)
    record, cost = (trace.short_slots.sum(), least), math.inf
    for step, temperature in enumerate(temperatures):
        if step:
            _copy(visits, trial)
            if rng.random() < REORDERING:
                _reorder(stage, trial, rng)
            else:
                _tune(stage, trial, steering, rng)
        limit = cost - temperature * math.log(1 - rng.random())
        new = rehearse(stage, trial, _sort(order, trial), steering, trace, limit)
        if new < limit:
            cost, short = new, trace.short_slots.sum()
            for visit in range(len(visits)):
                trial[visit, TURN] = trace.began[visit]
            _copy(trial, visits)
            if (short, cost) < record:
                record = short, cost
                _copy(trial, best)
            if hasty and not short:
                return step + 1
    return len(temperatures)


@jitable
def _reorder(stage: Stage, visits: Floats, rng: np.random.Generator) -> None:
    devices, lanes = len(stage.due), len(stage.spots)
    one, kind, lane = _made(visits, rng), rng.random(), _below(lanes, rng)
    device, turn, own = one % devices, visits[one, TURN], visits[one, UAV]
    if kind < 0.55 and rng.random() < 0.5:
        _untune(stage, visits, one)
    if kind < 0.3:  # move a visit
        visits[one, UAV], visits[one, TURN] = lane, rng.random() * stage.due[device]
    elif kind < 0.55:  # swap two, mostly of about the same time
        other, rival = _made(visits, rng), _made(visits, rng)
        if other == one or (
            rival != one and abs(visits[rival, TURN] - turn) < abs(visits[other, TURN] - turn)
        ):
            other = rival
        visits[one, UAV], visits[one, TURN] = visits[other, UAV], visits[other, TURN]
        visits[other, UAV], visits[other, TURN] = own, turn
    elif kind < 0.65:  # two UAVs exchange a stretch of their tours, or one flies it backward
        end = turn + 2 * rng.random() * stage.due[device]
        last = turn
        for visit in range(len(visits)):
            if visits[visit, UAV] == own and visits[visit, TURN] <= end:
                last = max(last, visits[visit, TURN])
        for visit in range(len(visits)):
            if turn <= visits[visit, TURN] <= end:
                if visits[visit, UAV] == own == lane:
                    visits[visit, TURN] = turn + last - visits[visit, TURN]
                elif visits[visit, UAV] == own or visits[visit, UAV] == lane:
                    visits[visit, UAV] = own + lane - visits[visit, UAV]
    elif kind < 0.82:  # serve another device instead
        for _ in range(devices):
            other = _below(devices, rng)
            if visits[other, UAV] == NOBODY:
                visits[device, UAV] = visits[device + devices, UAV] = NOBODY
                if rng.random() < 0.5:
                    own, turn = lane, rng.random() * stage.due[other]
                visits[other, UAV], visits[other, TURN] = own, turn
                _untune(stage, visits, other)
                break
    elif visits[device + devices, UAV] != NOBODY:
        visits[device + devices, UAV] = NOBODY
    elif kind < 0.88:
        extra = device + devices
        _untune(stage, visits, extra)
        visits[extra, UAV], visits[extra, TURN] = lane, rng.random() * (turn + 1)
        visits[extra, SPAN] = 1 + rng.random() * stage.least_bits[device] / stage.slot_bits[device]
    else:
        _untune(stage, visits, device)


@jitable
def _untune(stage: Stage, visits: Floats, visit: int) -> None:
    """Settings drift while they do not matter, and would spoil a visit that is made at another time."""
    devices = len(stage.due)
    for column in range(EAST, SPAN):
        visits[visit, column] = stage.plain[visit % devices, column]
    if visit < devices:
        visits[visit + devices, UAV] = NOBODY


@jitable
def _tune(stage: Stage, visits: Floats, steering: bool, rng: np.random.Generator) -> None:
    visit, kind = _made(visits, rng), rng.random() * (1.0 if steering else 0.6)
    device, change = visit % len(stage.due), _jolt(rng)
    upload_slots = 1 + stage.least_bits[device] / stage.slot_bits[device]
    if kind < 0.25:
        most_w = 2 * stage.max_power_w[device]
        visits[visit, POWER] = min(max(visits[visit, POWER] * math.exp(change), 1e-6 * most_w), most_w)
    elif kind < 0.35:
        visits[visit, TILT] = min(max(visits[visit, TILT] + change, -1.0), 2.0)
    elif kind < 0.45:
        visits[visit, RAMP] = min(max(visits[visit, RAMP] + change, -0.95), 0.95)
    elif kind < 0.6:
        if visit != device and rng.random() < 0.7:
            visits[visit, SPAN] = max(visits[visit, SPAN] + change * upload_slots, 1.0)
        else:
            visits[visit, WAIT] = max(visits[visit, WAIT] + (change - 0.1) * upload_slots, 0.0)
    elif kind < 0.75:
        visits[visit, LEAVE] = min(max(visits[visit, LEAVE] + change, 0.0), 1.2)
    elif kind < 0.78:
        visits[visit, EAST] = visits[visit, NORTH] = 0.0
    else:
        stride_m = stage.pace_m[int(visits[visit, UAV]), stage.landmark[device], -1] * upload_slots / 2
        visits[visit, EAST] += change * stride_m
        visits[visit, NORTH] += _jolt(rng) * stride_m


@jitable
def _jolt(rng: np.random.Generator) -> float:
    """From -1 to 1, and often small."""
    return (2 * rng.random() - 1) * rng.random()


@jitable
def _below(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@jitable
def _made(visits: Floats, rng: np.random.Generator) -> int:
    """A visit that some UAV makes. There must be one."""
    while True:
        visit = _below(len(visits), rng)
        if visits[visit, UAV] != NOBODY:
            return visit


@jitable
def _sort(order: Ints, visits: Floats) -> Ints:
    """By TURN and then row, in place. A move leaves `order` nearly sorted, which suits insertion."""
    for end in range(1, len(order)):
        visit, at = order[end], end
        while at and (visits[order[at - 1], TURN], order[at - 1]) > (visits[visit, TURN], visit):
            order[at] = order[at - 1]
            at -= 1
        order[at] = visit
    return order


@jitable
def _copy(source: Floats, target: Floats) -> None:
    """numba takes seconds to compile an assignment to a slice."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
