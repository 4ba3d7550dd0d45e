"""Compiled simulated annealing over the servers' positions, heights and load caps."""

from typing import Any

import numpy as np
from numpy.random import Generator

from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.compiling.decorators import inlined, jitable, kernel
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.compiled.airspace import breaks_separation, hover_point
from uavmec_ros.planners.common.compiled.annealing import allowed_loss
from uavmec_ros.planners.common.compiled.links import antenna_z
from uavmec_ros.planners.common.link_table import LinkTable, Records
from uavmec_ros.planners.most_served.auto.coverage import Coverage, reach_m
from uavmec_ros.planners.most_served.auto.params import PARAMS
from uavmec_ros.planners.most_served.auto.state import BEST_CAP, SearchState, augment, end_move, refill

ANY_SERVER = -1
MOVE_WORK = 250
"""The work of a move that looks at no device."""


@kernel
def anneal(
    coverage: Coverage,
    state: SearchState,
    rng: Generator,
    only: int,
    work: float,
    temperature: float,
    enough: int,
) -> int:
    """Try moves until `work` is done or `enough` devices are served, and return the work done.

    A move changes one server, refills it and augments round it. It is then kept or undone by Metropolis's
    rule. Unless `only` is ANY_SERVER, every move is a jump of that UAV.
    """
    servers, totals = state.servers, state.totals[0]
    antennas = coverage.table.antennas
    totals.work = 0
    saved = servers[:1].copy()
    saved_eligible = np.empty(state.eligible.shape[1], np.int32)
    near = np.empty(len(servers), np.intp)
    while totals.work < work and totals.served < enough:
        totals.work += MOVE_WORK + 2 * (len(state.edges) + len(servers))
        host, jump = _pick_server(state, rng) if only == ANY_SERVER else (only, True)
        server = servers[host]
        saved[0] = server
        old = saved[0]
        load_cap = BEST_CAP if jump else _next_load_cap(coverage, state, rng, host)
        if host < state.uavs:
            _move_uav(coverage, state, rng, host, jump)
            if _too_close(coverage.table, state, host):
                servers[host] = old
                continue

        served_before = totals.served
        for row in range(old.n_eligible):
            saved_eligible[row] = state.eligible[host, row]
        refill(coverage, state, host, load_cap)
        augment(coverage, state, near[: _list_neighbours(antennas, servers, host, old, near)])
        gain = totals.served - served_before + old.relocation_cost - server.relocation_cost
        gain -= PARAMS.handover_cost * _added_handovers(state)
        needless_takeoff = np.isnan(old.x) and gain <= 0
        undo = -gain > allowed_loss(temperature, rng.random()) or needless_takeoff
        end_move(state, undo)
        if undo:
            servers[host] = old
            for row in range(old.n_eligible):
                state.eligible[host, row] = saved_eligible[row]
    return totals.work


@jitable
def _pick_server(state: SearchState, rng: Generator) -> tuple[int, bool]:
    """A random server, and whether it is to jump. UAVs with few devices jump most often."""
    host = int(rng.random() * len(state.servers))
    jump = host < state.uavs and (np.isnan(state.servers[host].x) or rng.random() < PARAMS.jump_chance)
    if jump:
        for _ in range(PARAMS.jump_rivals):
            rival = int(rng.random() * state.uavs)
            if state.servers[rival].n_devices < state.servers[host].n_devices:
                host = rival
    return host, jump


@jitable
def _next_load_cap(coverage: Coverage, state: SearchState, rng: Generator, host: int) -> float:
    """The old cap, BEST_CAP, or one that is about a task away from the old cap or from the load."""
    server = state.servers[host]
    if rng.random() * (server.n_devices + 1) < PARAMS.best_cap_devices:
        return BEST_CAP
    if host < state.uavs and rng.random() > PARAMS.cap_chance:
        return server.load_cap
    start = server.load if rng.random() < PARAMS.from_load_chance else server.load_cap
    task = coverage.fewest_cycles if coverage.alike else 2 * rng.random() * server.load / server.n_devices
    change = task if rng.random() < PARAMS.raise_chance else -task
    return max(start + change, coverage.fewest_cycles)


@inlined
def _move_uav(coverage: Coverage, state: SearchState, rng: Generator, host: int, jump: bool) -> None:
    """Return a UAV to its anchor, or take a step of any size: from a device if it is to `jump`."""
    uav, anchor = state.servers[host], state.anchors[host]
    anchored = not np.isnan(anchor.x)
    if anchored and not jump and rng.random() < PARAMS.return_chance:
        uav.x, uav.y, uav.antenna = anchor.x, anchor.y, anchor.antenna
        uav.relocation_cost = 0.0
        return
    if np.isnan(uav.x) or rng.random() < PARAMS.climb_chance:
        heights = len(coverage.table.antennas) - (len(state.servers) - state.uavs)
        uav.antenna = int(rng.random() * heights)
    longest_m = reach_m(coverage, uav.antenna, uav.load_cap / uav.cpu_hz)
    longest_m = max(longest_m, PARAMS.min_reach_separations * state.separation_m)
    step_m = longest_m * 10 ** (-PARAMS.step_decades * rng.random())
    if jump:
        device = _pick_device(state, rng)
        uav.x, uav.y = coverage.xy[device, 0], coverage.xy[device, 1]
        if rng.random() < PARAMS.overhead_chance:
            step_m = 0.0
    angle = 2 * np.pi * rng.random()
    x, y = uav.x + step_m * np.cos(angle), uav.y + step_m * np.sin(angle)
    uav.x, uav.y = hover_point(state.edges, coverage.table, x, y)
    if anchored:
        away_m = np.hypot(uav.x - anchor.x, uav.y - anchor.y)
        farness = away_m / (away_m + coverage.table.antennas[0].radius_m)
        moved = away_m > 0 or uav.antenna != anchor.antenna
        uav.relocation_cost = PARAMS.relocation_cost + PARAMS.distance_cost * farness if moved else 0.0


@jitable
def _pick_device(state: SearchState, rng: Generator) -> int:
    """A random device, which is likely to be waiting."""
    for _ in range(PARAMS.waiting_draws if rng.random() < PARAMS.waiting_chance else 1):
        device = int(rng.random() * len(state.server))
        if state.server[device] == UNSERVED:
            break
    return device


@jitable
def _too_close(table: LinkTable, state: SearchState, host: int) -> bool:
    uav = state.servers[host]
    for index in range(state.uavs):
        other = state.servers[index]
        if abs(other.x - uav.x) < state.separation_m and index != host:  # cheaply rules out most
            z = antenna_z(table, uav.antenna, uav.x, uav.y)
            up_m = antenna_z(table, other.antenna, other.x, other.y) - z
            if breaks_separation(state.separation_m, other.x - uav.x, other.y - uav.y, up_m):
                return True
    return False


@jitable
def _list_neighbours(antennas: Records, servers: Records, host: int, old: Any, near: Ints) -> int:
    """List in `near` the `host`, and the servers close enough to its old or new place to gain by its move."""
    server = servers[host]
    near[0] = host
    count = 1
    for index in range(len(near)):
        other = servers[index]
        limit_m2 = (2 * (antennas[other.antenna].radius_m + antennas[server.antenna].radius_m)) ** 2
        from_new_m2 = (other.x - server.x) ** 2 + (other.y - server.y) ** 2
        from_old_m2 = (other.x - old.x) ** 2 + (other.y - old.y) ** 2
        if index != host and (from_new_m2 < limit_m2 or from_old_m2 < limit_m2):
            near[count] = index
            count += 1
    return count


@inlined
def _added_handovers(state: SearchState) -> int:
    """How many more devices are away from their earlier servers than before the move."""
    count = 0
    for device in state.changed[: state.totals[0].changes]:
        anchor = state.anchor_server[device]
        if anchor != UNSERVED:
            count += int(state.former[device] == anchor) - int(state.server[device] == anchor)
    return count
