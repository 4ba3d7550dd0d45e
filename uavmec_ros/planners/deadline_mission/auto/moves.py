"""Simulated annealing of a table of visits: the least work left undone, for a set number of devices.

A `row` is a visit's row in the table.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.compiling.decorators import kernel, lean
from uavmec_ros.planners.common.compiled.airspace import nearest_inside
from uavmec_ros.planners.common.compiled.annealing import allowed_loss
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.deadline_mission.auto.params import PARAMS
from uavmec_ros.planners.deadline_mission.auto.simulation import simulate
from uavmec_ros.planners.deadline_mission.auto.state import NONE, KernelData, Simulation

RELOCATE, SWAP, EXCHANGE, REPLACE, SPLIT, RESET = range(6)
"""The kinds of move in `_reorder`."""

POWER, TILT, RAMP, TIMING, LEAVE, CENTRE, WAYPOINT = range(7)
"""The kinds of move in `_tune`. Those from LEAVE on change the path, so only a sketch has them."""

_REORDER_SUMS = np.cumsum(PARAMS.reorder_chances)
_TUNE_SUMS = np.cumsum(PARAMS.tune_chances)
_TUNE_FIXED_SUMS = _TUNE_SUMS[:LEAVE]


@kernel
def anneal(
    data: KernelData,
    visits: Records,
    best: Records,
    sim: Simulation,
    temperatures: Floats,
    stop_when_feasible: bool,
    rng: Generator,
) -> int:
    """Take a step from `visits` at each temperature, and keep in `best` the table with the least shortfall.

    Returns the steps taken. With `stop_when_feasible`, it stops once every visited device finishes.
    """
    best_cost = simulate(data, best, sim, math.inf)
    record = sim.shortfall.sum(), best_cost
    trial = visits.copy()
    cost = math.inf
    for step, temperature in enumerate(temperatures):
        if step:  # the first only prices `visits`
            _copy(visits, trial)
            if rng.random() < PARAMS.reorder_chance:
                _reorder(data.devices, data.first_visits, len(data.uavs), trial, rng)
            else:
                _tune(data, trial, rng)
        limit = cost + allowed_loss(temperature, rng.random())
        trial_cost = simulate(data, trial, sim, limit)
        if trial_cost < limit:
            cost = trial_cost
            shortfall = sim.shortfall.sum()
            for row in range(len(trial)):
                trial[row].start = sim.began[row]
            _copy(trial, visits)
            if (shortfall, cost) < record:
                record = shortfall, cost
                _copy(trial, best)
            if stop_when_feasible and not shortfall:
                return step + 1
    return len(temperatures)


@lean
def _reorder(devices: Records, first_visits: Records, uavs: int, visits: Records, rng: Generator) -> None:
    """Change who is visited, by whom or when, starting from a random visit and a random UAV."""
    row = _random_visit(visits, rng)
    kind = _random_kind(_REORDER_SUMS, rng)
    uav = int(rng.random() * uavs)
    main = row % len(devices)
    extra = main + len(devices)
    visit, device = visits[row], devices[main]
    if kind in (RELOCATE, SWAP) and rng.random() < 0.5:
        _reset(first_visits, visits, row)

    if kind == RELOCATE:
        _place(visit, uav, rng.random() * device.due)
    elif kind == SWAP:
        _swap(visits, row, rng)
    elif kind == EXCHANGE:
        _exchange(visits, visit.uav, uav, visit.start, visit.start + 2 * rng.random() * device.due)
    elif kind == REPLACE:
        _replace(devices, first_visits, visits, row, uav, rng)
    elif visits[extra].uav != NONE:  # SPLIT and RESET both join an upload that is split
        visits[extra].uav = NONE
    elif kind == SPLIT:
        _reset(first_visits, visits, extra)
        _place(visits[extra], uav, rng.random() * (visit.start + 1))
        visits[extra].span = 1 + rng.random() * device.upload_slots
    else:
        _reset(first_visits, visits, main)


@lean
def _swap(visits: Records, row: int, rng: Generator) -> None:
    """Swap a visit's UAV and start with another's: the nearer in time of two random ones."""
    uav, start = visits[row].uav, visits[row].start
    other = _random_visit(visits, rng)
    rival = _random_visit(visits, rng)
    rival_is_nearer = abs(visits[rival].start - start) < abs(visits[other].start - start)
    if other == row or (rival != row and rival_is_nearer):
        other = rival
    _place(visits[row], visits[other].uav, visits[other].start)
    _place(visits[other], uav, start)


@lean
def _exchange(visits: Records, first: int, second: int, start: float, end: float) -> None:
    """Two UAVs exchange their visits from `start` to `end`. If they are one, it reverses them (2-opt)."""
    last = start
    for visit in visits:
        if visit.uav == first and visit.start <= end:
            last = max(last, visit.start)
    for visit in visits:
        if start <= visit.start <= end:
            if visit.uav == first == second:
                visit.start = start + last - visit.start
            elif visit.uav == first:
                visit.uav = second
            elif visit.uav == second:
                visit.uav = first


@lean
def _replace(
    devices: Records, first_visits: Records, visits: Records, row: int, uav: int, rng: Generator
) -> None:
    """Drop a visit's device for one that nobody visits: in the same place, or at any time by `uav`."""
    count = len(devices)
    for _ in range(count):
        other = int(rng.random() * count)
        if visits[other].uav == NONE:
            _reset(first_visits, visits, other)
            if rng.random() < 0.5:
                _place(visits[other], uav, rng.random() * devices[other].due)
            else:
                _place(visits[other], visits[row].uav, visits[row].start)
            visits[row % count].uav = NONE
            visits[row % count + count].uav = NONE
            return


@lean
def _reset(first_visits: Records, visits: Records, row: int) -> None:
    """Undo a visit's tuning, which would spoil it at another time. A main visit also loses its extra one."""
    visit = visits[row]
    uav, start, span = visit.uav, visit.start, visit.span
    visits[row] = first_visits[row]
    _place(visit, uav, start)
    visit.span = span
    extra = row + len(visits) // 2
    if extra < len(visits):
        visits[extra].uav = NONE


@lean
def _place(visit: Any, uav: int, start: float) -> None:
    visit.uav = uav
    visit.start = start


@lean
def _tune(data: KernelData, visits: Records, rng: Generator) -> None:
    """Change one setting of a random visit."""
    row = _random_visit(visits, rng)
    kind = _random_kind(_TUNE_FIXED_SUMS if len(data.flight_snr_per_w) else _TUNE_SUMS, rng)
    visit, device = visits[row], data.devices[row % len(data.devices)]
    change = _random_step(rng)
    slots = 1 + device.upload_slots
    if kind == POWER:
        most_w = 2 * device.max_power_w  # so that a ramp can stay at full power for longer
        visit.power_w = _clip(visit.power_w * math.exp(change), 1e-6 * most_w, most_w)
    elif kind == TILT:
        visit.tilt = _clip(visit.tilt + change, *PARAMS.tilt_limits)
    elif kind == RAMP:
        visit.ramp = _clip(visit.ramp + change, -PARAMS.most_ramp, PARAMS.most_ramp)
    elif kind == TIMING:
        if row >= len(data.devices) and rng.random() < PARAMS.span_chance:
            visit.span = max(visit.span + change * slots, 1.0)
        else:
            visit.wait = max(visit.wait + (change - PARAMS.wait_drift) * slots, 0.0)
    elif kind == LEAVE:
        visit.leave = _clip(visit.leave + change, 0.0, PARAMS.most_leave)
    elif kind == CENTRE:
        visit.east_m = visit.north_m = 0.0
    else:
        stride_m = data.pace_m[visit.uav, device.landmark, -1] * slots / 2
        pair = data.pairs[visit.uav, row % len(data.devices)]
        x = pair.spot_x + visit.east_m + change * stride_m
        y = pair.spot_y + visit.north_m + _random_step(rng) * stride_m
        x, y = nearest_inside(data.edges, x, y)
        visit.east_m = x - pair.spot_x
        visit.north_m = y - pair.spot_y


@lean
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@lean
def _random_step(rng: Generator) -> float:
    """From -1 to 1, and often small."""
    return (2 * rng.random() - 1) * rng.random()


@lean
def _random_kind(sums: Floats, rng: Generator) -> int:
    """A kind of move, given the running `sums` of their chances."""
    draw = rng.random() * sums[-1]
    kind = 0
    while draw > sums[kind]:
        kind += 1
    return kind


@lean
def _random_visit(visits: Records, rng: Generator) -> int:
    """The row of a visit that some UAV makes. There must be one."""
    while True:
        row = int(rng.random() * len(visits))
        if visits[row].uav != NONE:
            return row


@lean
def _copy(source: Records, target: Records) -> None:
    """numba takes seconds to compile an assignment to a slice."""
    for row in range(len(source)):
        target[row] = source[row]
