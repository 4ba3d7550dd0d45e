"""A move sends one UAV elsewhere and lets the group of UAVs round both ends settle. It is kept or undone."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, ground_distance_m
from uavmec_ros.model.compiling.decorators import inlined, jitable, kernel, lean
from uavmec_ros.model.plan import LOCAL
from uavmec_ros.planners.common.compiled.annealing import allowed_loss
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.lowest_latency.auto.assignment import (
    SERVER,
    Assignment,
    compute_s,
    hand_over,
    reassign,
)
from uavmec_ros.planners.lowest_latency.auto.params import PARAMS
from uavmec_ros.planners.lowest_latency.auto.placement import (
    Place,
    clear_place,
    link_slack_s,
    probe,
    recentre,
    relocate,
)
from uavmec_ros.planners.lowest_latency.auto.selection import largest
from uavmec_ros.planners.lowest_latency.auto.state import Problem, SearchState


class Moves(NamedTuple):
    """A batch of moves."""

    spot: Ints  # (moves,): which one moves
    xy: Floats  # (moves, 2): where to; NaN for a move that only lets the group settle
    antenna: Ints  # (moves,)
    uniform: Floats  # (moves,): random numbers for Metropolis's rule
    probe_m: Floats  # (moves, probes, 2): the steps that a move may `probe` from `xy`


class MoveRules(NamedTuple):
    """How the moves of a batch are tried."""

    temperature_s: float
    group_size: int
    least_s: float  # a smaller gain is not pursued
    trade_uavs: bool  # whether faster UAVs take the busier spots


def random_moves(problem: Problem, state: SearchState, rng: np.random.Generator) -> Moves:
    """Hops of any UAV to a device nearby, and jumps of little-used UAVs to badly served devices."""
    spots, server = state
    positions = state.positions(problem)
    hop = rng.random(PARAMS.batch) < PARAMS.hop_share
    load = np.bincount(server[server != LOCAL], minlength=len(spots))
    first, second = rng.integers(len(spots), size=(2, len(hop)))
    spot = np.where(~hop & (load[second] < load[first]), second, first)

    # A hop takes the nearest of several devices, and a jump the worse served of two.
    drawn = rng.integers(len(server), size=(len(hop), min(len(spots) // 2 + 2, PARAMS.batch)))
    from_spot_m = ground_distance_m(problem.xy[drawn], positions[spot, None])
    pair = drawn[:, :2]
    served = server[pair] != LOCAL
    link_m = ground_distance_m(problem.xy[pair], positions[server[pair].clip(0)])
    choice = np.where(hop, from_spot_m.argmin(axis=1), np.where(served, link_m, np.inf).argmax(axis=1))
    # Half of the targets are scattered, so that a UAV tries every side of another that is in its way.
    scatter_m = problem.separation_m / 4 * rng.integers(2, size=(len(hop), 1))
    xy = rng.normal(problem.xy[drawn[np.arange(len(hop)), choice]], scatter_m)

    # Probing pays where upload times jump: in a shadow, or at a link's limit that leaves devices out.
    jumpy = problem.links.gridded or (problem.limited_links and not served.all())
    probes = PARAMS.probes if jumpy else 0
    step_m = PARAMS.probe_step * link_m.max(initial=0, where=served) * rng.random((probes, 1))
    probe_m = step_m * rng.normal(size=(len(hop), probes, 2))

    any_antenna = rng.integers(len(problem.links.antennas), size=len(hop))
    antenna = np.where(rng.random(len(hop)) < PARAMS.climb_share, any_antenna, spots["antenna"][spot])
    return Moves(spot, xy, antenna, rng.random(len(hop)), probe_m)


@kernel
def try_moves(
    problem: Problem, state: SearchState, moves: Moves, rules: MoveRules, work_limit: float
) -> tuple[int, float]:
    """Try `moves` on `state` in turn, until `work_limit`. Returns how many were tried, and the work done."""
    spots = state.spots
    work = 0.0
    for move, spot in enumerate(moves.spot):
        if work >= work_limit:
            return move, work
        target = moves.xy[move, 0], moves.xy[move, 1], moves.antenna[move]
        group = _group(spots, spot, target, rules.group_size)
        if math.isfinite(target[0]):
            target = clear_place(problem, spots, spot, target)
        assignment, gathering_work = _gather(problem, state, group, target)
        before = spots.copy()
        needed_s = _saving_s(problem, spots, assignment)
        needed_s -= allowed_loss(rules.temperature_s, moves.uniform[move])
        if math.isfinite(target[0]):
            relocate(spots[spot], target)
            if move % PARAMS.probe_every == 0:
                work += probe(problem, spots, assignment, moves.probe_m[move])
            _read_links(problem, spots, assignment, np.intp(0))  # a plain 0 would compile it twice
        saving_s, settling_work = _settle(problem, spots, assignment, rules, needed_s)
        work += PARAMS.move_work + 8 * len(spots) + gathering_work + settling_work
        if saving_s > needed_s:
            _apply(state, assignment)
        else:
            for member in group:
                spots[member] = before[member]
    return len(moves.spot), work


@jitable
def _group(spots: Records, spot: int, target: Place, size: int) -> Ints:
    """`spot`, and then the flying UAVs that are nearest to it or to `target`."""
    nearness = np.empty(len(spots))
    for index, other in enumerate(spots):
        from_spot_m2 = _squared_m(other, spots[spot].x, spots[spot].y)
        nearness[index] = -np.fmin(from_spot_m2, _squared_m(other, target[0], target[1]))
    nearness[spot] = -np.inf
    group = np.full(len(spots) + 1, spot)
    return group[: 1 + largest(nearness, -np.inf, size - 1, group[1:])]


@inlined
def _squared_m(spot: np.record, x: float, y: float) -> float:
    return (spot.x - x) ** 2 + (spot.y - y) ** 2


@jitable
def _gather(problem: Problem, state: SearchState, group: Ints, target: Place) -> tuple[Assignment, int]:
    """The assignment of the group's devices, and of the local ones that it may win; and the work done."""
    everyone = len(state.server)
    column_of = np.full(len(state.spots), -1)
    for column, spot in enumerate(group):
        column_of[spot] = column

    # A local device is the more promising the slower and the nearer it is. The group's own come first.
    promise = np.zeros(everyone)
    work = 2 * everyone
    for device, spot in enumerate(state.server):
        if spot == LOCAL:
            x, y = problem.xy[device, 0], problem.xy[device, 1]
            least_m2 = (x - target[0]) ** 2 + (y - target[1]) ** 2 if math.isfinite(target[0]) else np.inf
            for member in group:
                squared_m2 = _squared_m(state.spots[member], x, y)
                least_m2 = squared_m2 if squared_m2 < least_m2 else least_m2  # passes over NaN
            promise[device] = problem.local_s[device] ** 4 / (1 + least_m2)
            work += len(group) + 10
        elif column_of[spot] >= 0:
            promise[device] = np.inf
    devices = np.empty(everyone, np.intp)
    rows = largest(promise, 0.0, 2 * len(group) * problem.capacity + 16, devices)

    # Every device starts in the last column, and is handed to the server that it has.
    servers = np.zeros(len(group) + 1, SERVER)
    servers[-1].spot = LOCAL
    servers[-1].load = rows
    servers[-1].capacity = rows + 1
    slack_s = np.zeros((rows, len(servers)))
    assignment = Assignment(devices[:rows], np.empty(rows), np.full(rows, len(group)), servers, slack_s)
    for row, device in enumerate(assignment.devices):
        assignment.cycles[row] = problem.cycles[device]
        if state.server[device] != LOCAL:
            hand_over(assignment, row, column_of[state.server[device]])
    for column, spot in enumerate(group):
        servers[column].spot = spot
        servers[column].s_per_cycle = problem.s_per_cycle[state.spots[spot].uav]
        servers[column].capacity = problem.capacity
        _read_links(problem, state.spots, assignment, column)
    return assignment, work + PARAMS.link_work * slack_s.size


@lean
def _read_links(problem: Problem, spots: Records, assignment: Assignment, column: int | np.intp) -> None:
    """Fill in one UAV's column of `slack_s`. A device whose upload to it no longer pays goes local."""
    spot = spots[assignment.servers[column].spot]
    for row, device in enumerate(assignment.devices):
        assignment.slack_s[row, column] = link_slack_s(problem, device, (spot.x, spot.y, spot.antenna))
        if assignment.column[row] == column and assignment.slack_s[row, column] < 0:
            hand_over(assignment, row, len(assignment.servers) - 1)


@jitable
def _settle(
    problem: Problem, spots: Records, assignment: Assignment, rules: MoveRules, needed_s: float
) -> tuple[float, float]:
    """Reassign and recentre in turn, while `needed_s` seems in reach. Returns the saving and the work."""
    own = np.empty(len(assignment.devices), np.intp)
    work = saving_s = 0.0
    for rounds_done in range(PARAMS.settling_rounds):
        work += reassign(assignment, problem.cpu_sharing, rules.least_s)
        earlier_s = saving_s if rounds_done else _saving_s(problem, spots, assignment)
        for column, server in enumerate(assignment.servers[:-1]):
            load = 0
            for row, device in enumerate(assignment.devices):
                if assignment.column[row] == column:
                    own[load] = device
                    load += 1
            work += PARAMS.recentre_work + len(own) + 4 * PARAMS.link_work * load + 8 * len(problem.edges)
            if load and recentre(problem, spots, server.spot, own[:load]):
                _read_links(problem, spots, assignment, column)
                work += PARAMS.link_work * len(own)
        if rules.trade_uavs:
            _trade_uavs(spots, assignment.servers[:-1], problem.cpu_sharing)
        saving_s = _saving_s(problem, spots, assignment)
        gain_s = saving_s - earlier_s
        hopeless = saving_s + PARAMS.optimism * gain_s < needed_s
        if hopeless or gain_s < 10 * rules.least_s or work > PARAMS.move_work_limit:
            break
    return saving_s, work


@lean
def _trade_uavs(spots: Records, servers: Records, cpu_sharing: bool) -> None:
    """Sort the UAVs of `servers`, so that the spots with more to compute have the faster ones."""
    for index, first in enumerate(servers):
        for second in servers[:index]:
            busier = first.cycles - second.cycles
            if cpu_sharing:
                busier = first.load * first.cycles - second.load * second.cycles
            if busier * (first.s_per_cycle - second.s_per_cycle) > 0:
                first.s_per_cycle, second.s_per_cycle = second.s_per_cycle, first.s_per_cycle
                one, other = spots[first.spot], spots[second.spot]
                one.uav, other.uav = other.uav, one.uav


@lean
def _saving_s(problem: Problem, spots: Records, assignment: Assignment) -> float:
    """The time that the group saves its devices, plus the relocation costs that it has not had to pay."""
    saving_s = 0.0
    for row, column in enumerate(assignment.column):
        saving_s += assignment.slack_s[row, column]
    for server in assignment.servers[:-1]:
        saving_s += spots[server.spot].relocation_s - compute_s(server, server.cycles, problem.cpu_sharing)
    return saving_s


@lean
def _apply(state: SearchState, assignment: Assignment) -> None:
    """Take `assignment` into `state`, and land the UAVs that serve nobody."""
    for row, device in enumerate(assignment.devices):
        state.server[device] = assignment.servers[assignment.column[row]].spot
    for server in assignment.servers[:-1]:
        if server.load == 0:
            spot = state.spots[server.spot]
            relocate(spot, (np.nan, np.nan, spot.antenna))
