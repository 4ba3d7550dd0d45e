"""Simulated annealing on a SearchState, with weights that rise on the faults that last (breakout search).

There are two moves: a *handover* gives a device a new home or server, and a *flight* moves a UAV. Each is
made, and then undone if it raised the total penalty by an `allowance` or more.
"""

import math
from random import random, seed

from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.compiling.decorators import inlined, jitable, lean_kernel
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.compiled.airspace import hover_point, nearest_inside
from uavmec_ros.planners.common.compiled.annealing import allowed_loss
from uavmec_ros.planners.common.compiled.links import nearest_site
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS
from uavmec_ros.planners.fewest_uavs.auto.state import (
    HOME,
    SERVER,
    SearchState,
    apply,
    at_fault,
    is_clear,
    penalty_rise,
    spare_hz,
    update_link,
)

NOBODY = -1
ON_EDGE_M = 1e-6
"""Rounding may leave a point of the airspace's edge this far outside."""

Pair = tuple[int, int]
Assignment = tuple[int, int, int]
"""A device, or NOBODY, with a home and a server."""


@lean_kernel
def anneal(state: SearchState, near: Ints, flying: Ints, faulty: Ints, work: int, rng_seed: int) -> int:
    """Search for about `work`, and return the work done.

    `near` (devices, k) has the nearest of the `flying` UAVs for each device. `faulty` (devices,) is scratch.
    """
    seed(rng_seed)
    done = 0
    while done < work:
        faults = _update_weights(state, faulty)
        done += 2 * len(faulty)
        if faults == 0 and state.params.until_feasible:
            break
        for _ in range(PARAMS.least_steps + len(faulty) // 4):
            done += PARAMS.step_work + _step(state, near, flying, faulty[:faults])
            if done >= work:
                break
    return done


@inlined
def _step(state: SearchState, near: Ints, flying: Ints, faulty: Ints) -> int:
    """Try one move, and return its work. The `jitable` functions below are inlined along with it."""
    i = _below(len(state.devices))
    if len(faulty) and random() < state.params.focus:
        i = _culprit(state, faulty[_below(len(faulty))], near)
    allowance = allowed_loss(state.params.temperature, random())
    uav = state.devices[i].home
    if uav != UNSERVED and random() < state.params.flight:
        x, y, antenna = _propose_flight(state, i)
        try_flight(state, uav, x, y, antenna, allowance)
        return PARAMS.flight_work * state.counts[HOME, uav]
    home, server, partner = _propose_handover(state, i, near, flying)
    return try_handover(state, i, home, server, partner, allowance)


@inlined
def _update_weights(state: SearchState, faulty: Ints) -> int:
    """Raise the weights of the devices at fault, and let all decay. Lists those in `faulty`, and counts."""
    count = 0
    for i, device in enumerate(state.devices):
        device.late_weight += state.params.decay * (PARAMS.late_weight - device.late_weight)
        device.unserved_weight += state.params.decay * (1 - device.unserved_weight)
        if at_fault(state, device):
            faulty[count] = i
            count += 1
            if device.home == UNSERVED:
                device.unserved_weight += state.params.unserved_growth
            else:
                device.late_weight += state.params.late_growth * PARAMS.late_weight
        penalty_rise(state, device, True)
    return count


@jitable
def _culprit(state: SearchState, i: int, near: Ints) -> int:
    """Half the time the faulty device `i`, and otherwise one that could make room for it."""
    if random() < 0.5:
        return i
    device = state.devices[i]
    if device.home == UNSERVED:
        rival = _next_member(state, HOME, near[i, _below(near.shape[1])])
        return i if rival == NOBODY else rival
    role = _below(2)
    return _next_member(state, role, device.home if role == HOME else device.server)


@jitable
def _propose_handover(state: SearchState, i: int, near: Ints, flying: Ints) -> tuple[int, int, int]:
    """A home and a server for device `i`, and a partner to swap with, or NOBODY."""
    device = state.devices[i]
    served = device.home != UNSERVED
    kind = random()
    if served and kind < PARAMS.drop_chance:
        return UNSERVED, UNSERVED, NOBODY
    swapping = random() < PARAMS.swap_chance

    if state.params.handover_penalty > 0 and _can_hand_back(state, i) and random() < 0.5:
        home, server = device.previous_home, device.previous_server
        return home, server, _partner(state, i, home, server) if swapping and served else NOBODY

    if served and kind < PARAMS.keep_home_chance:
        server = device.home if random() < PARAMS.own_server_chance else flying[_below(len(flying))]
        return device.home, server, _next_member(state, SERVER, server) if swapping else NOBODY

    home = near[i, int(random() ** 2 * near.shape[1])]  # the nearer, the likelier
    if random() < PARAMS.far_home_chance:
        home = flying[_below(len(flying))]
    if home == device.home:
        home = near[i, _below(near.shape[1])]
    partner = _partner(state, i, home, home) if swapping and home != device.home else NOBODY
    if served and random() < 0.5:
        return home, device.server, partner
    if partner != NOBODY:
        return home, state.devices[partner].server, partner
    return home, home if random() < 0.5 else _roomy_server(state, flying), NOBODY


@jitable
def _can_hand_back(state: SearchState, i: int) -> bool:
    """Whether device `i` has left its home or server of the previous plan, and both still fly."""
    device = state.devices[i]
    home, server = device.previous_home, device.previous_server
    left = home != UNSERVED and (home != device.home or server != device.server)
    return left and state.uavs[home].flying != 0 and state.uavs[server].flying != 0


@jitable
def _partner(state: SearchState, i: int, home: int, server: int) -> int:
    """A device to make room for `i`: one at `home` that is near the home of `i`, or else one at `server`."""
    old_home = state.devices[i].home
    if home == old_home:
        return _next_member(state, SERVER, server)
    best = _next_member(state, HOME, home)
    if best != NOBODY and old_home != UNSERVED:
        for _ in range(PARAMS.tournament - 1):
            j = _next_member(state, HOME, home)
            if _squared_m(state, j, old_home) < _squared_m(state, best, old_home):
                best = j
    return best


@jitable
def _roomy_server(state: SearchState, flying: Ints) -> int:
    best = flying[_below(len(flying))]
    for _ in range(PARAMS.tournament - 1):
        uav = flying[_below(len(flying))]
        if spare_hz(state, uav) > spare_hz(state, best):
            best = uav
    return best


@jitable
def try_handover(state: SearchState, i: int, home: int, server: int, j: int, allowance: float) -> int:
    """Give device `i` this home and server. Device `j`, unless NOBODY, takes the places that `i` leaves.

    Returns:
        The work: how many other devices were looked at.
    """
    device, partner = state.devices[i], state.devices[j]
    old_home, old_server = device.home, device.server
    if i == j or (home == old_home and server == old_server):
        return 0
    counts_change = j == NOBODY and home != old_home
    if counts_change and home != UNSERVED and state.counts[HOME, home] >= state.max_devices:
        return 0
    swaps_server = j != NOBODY and (server == partner.server or old_home == UNSERVED)
    loads_change = server != old_server and device.rate_hz != (partner.rate_hz if swaps_server else 0.0)

    # The other devices feel the move only at the homes and servers whose totals change.
    homes = (old_home, home) if counts_change else (UNSERVED, UNSERVED)
    servers = (old_server, server) if loads_change else (UNSERVED, UNSERVED)
    partner_home = partner.home if home == old_home else old_home
    partner_server = old_server if swaps_server else partner.server
    undo = (i, old_home, old_server), (j, partner.home, partner.server)

    rise = _reassign(state, ((i, home, server), (j, partner_home, partner_server)))
    work = 0
    if rise < allowance + PARAMS.hopeless:
        others_rise, work = _rise_at(state, homes, servers, False)
        rise += others_rise
    if rise < allowance:
        return work + _rise_at(state, homes, servers, True)[1]
    _reassign(state, undo)
    return work


@jitable
def _reassign(state: SearchState, assignments: tuple[Assignment, Assignment]) -> float:
    """Make both `assignments`, and return the rise in the penalties of their own devices."""
    for i, home, server in assignments:
        if i != NOBODY:
            apply(state, i, home, server)
    rise = 0.0
    for i, _, _ in assignments:
        if i != NOBODY:
            rise += penalty_rise(state, state.devices[i], True)
    return rise


@jitable
def _rise_at(state: SearchState, homes: Pair, servers: Pair, store: bool) -> tuple[float, int]:
    """The `penalty_rise` of all the devices at these homes and servers, and how many were looked at."""
    rise, work = 0.0, 0
    for role, uavs in enumerate((homes, servers)):
        for uav in uavs:
            if uav != UNSERVED:
                work += state.counts[role, uav]
                i = state.first[role, uav]
                for _ in range(state.counts[role, uav]):
                    if role == HOME or state.devices[i].home not in homes:  # each counts once
                        rise += penalty_rise(state, state.devices[i], store)
                    i = state.after[role, i]
    return rise, work


@jitable
def _propose_flight(state: SearchState, i: int) -> tuple[float, float, int]:
    """A point and an antenna for the home of device `i`: above it, a step toward it, or a random step."""
    device, table = state.devices[i], state.table
    uav = state.uavs[device.home]
    if random() < PARAMS.jump_chance:
        x, y = hover_point(state.edges, table, device.x, device.y)
        return x, y, _below(len(table.antennas))
    shortest, longest = PARAMS.strides
    stride = longest * (shortest / longest) ** random()
    pull = stride if random() < 0.5 else 0.0
    scatter_m = stride * (math.sqrt(_squared_m(state, i, device.home)) + table.antennas[uav.antenna].height_m)
    if table.gridded:  # a shorter step would end at the same site
        scatter_m += 2 * table.cell_m
    x = uav.x + pull * (device.x - uav.x) + scatter_m * (random() - 0.5)
    y = uav.y + pull * (device.y - uav.y) + scatter_m * (random() - 0.5)
    x, y = nearest_site(table, x, y)
    climb = _below(3) - 1 if random() < PARAMS.climb_chance else 0
    return x, y, min(max(uav.antenna + climb, 0), len(table.antennas) - 1)


@lean_kernel
def try_flight(state: SearchState, uav: int, x: float, y: float, antenna: int, allowance: float) -> None:
    """Move `uav`, with its devices, if the rules of flight allow it too. Those cost more, so come last."""
    record = state.uavs[uav]
    old_x, old_y, old_antenna = record.x, record.y, record.antenna
    if _fly(state, uav, x, y, antenna) < allowance and is_clear(state, uav, x, y, antenna):
        inside_x, inside_y = nearest_inside(state.edges, x, y)
        if math.hypot(inside_x - x, inside_y - y) < ON_EDGE_M:
            return
    _fly(state, uav, old_x, old_y, old_antenna)


@inlined
def _fly(state: SearchState, uav: int, x: float, y: float, antenna: int) -> float:
    """Put `uav` there, and return the rise in the penalties of the devices whose home it is."""
    record = state.uavs[uav]
    record.x, record.y, record.antenna = x, y, antenna
    rise = 0.0
    for _ in range(state.counts[HOME, uav]):
        i = _next_member(state, HOME, uav)
        update_link(state, i)
        rise += penalty_rise(state, state.devices[i], True)
    return rise


@jitable
def _next_member(state: SearchState, role: int, uav: int) -> int:
    """The devices of a ring, each in its turn; NOBODY if it is empty."""
    if state.counts[role, uav] == 0:
        return NOBODY
    i = state.first[role, uav]
    state.first[role, uav] = state.after[role, i]
    return i


@jitable
def _squared_m(state: SearchState, i: int, uav: int) -> float:
    """The ground distance from device `i` to `uav`, squared."""
    return (state.devices[i].x - state.uavs[uav].x) ** 2 + (state.devices[i].y - state.uavs[uav].y) ** 2


@jitable
def _below(count: int) -> int:
    """A random index, from one draw."""
    return int(random() * count)
