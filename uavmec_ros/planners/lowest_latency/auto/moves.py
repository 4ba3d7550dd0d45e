"""Compiled: send one UAV elsewhere, let the UAVs around both ends settle, and keep the result or not.

Work is counted in units of about one arithmetic step on one pair of a device and a UAV.
"""

import math

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import LOCAL
from uavmec_ros.planners.common.compiled.decorators import kernel
from uavmec_ros.planners.lowest_latency.auto.handovers import reassign
from uavmec_ros.planners.lowest_latency.auto.hovering import clear_spot, recentre, uploads
from uavmec_ros.planners.lowest_latency.auto.problem import Layout, Problem
from uavmec_ros.planners.lowest_latency.auto.selection import largest

LINK_WORK = 12
"""The work of one upload time."""

MOVE_WORK_LIMIT = 3e7
"""Ends a move on a huge crowd in time for the search to look at its clock."""

SETTLING_ROUNDS = 12


@kernel
def try_moves(
    problem: Problem,
    layout: Layout,
    spots: Ints,
    targets: Floats,
    levels: Ints,
    allowed_loss_s: Floats,
    group_size: int,
    trade_uavs: bool,
    least_s: float,
    work_limit: float,
) -> tuple[int, float]:
    """Try each of `spots` at its target and level (NaN: where it is). Returns the moves tried, and the work.

    Gains under `least_s` are not pursued. With `trade_uavs`, faster UAVs take the busier spots.
    """
    work = 0.0
    for move in range(len(spots)):
        if work >= work_limit:
            return move, work
        spot = spots[move]
        x, y, level = targets[move, 0], targets[move, 1], levels[move]
        group = _group(layout, spot, x, y, group_size)
        if math.isfinite(x):
            x, y = clear_spot(problem, layout, spot, x, y, level)
        devices, server, scanned = _devices(problem, layout, group, x, y)
        work += scanned + 3000 + 8 * len(layout.xy)
        before = layout.xy.copy(), layout.level.copy(), layout.toll_s.copy()
        uavs = layout.uav.copy(), layout.s_per_cycle.copy()

        slack_s, s_per_cycle = np.zeros((len(devices), len(group) + 1)), np.zeros(len(group) + 1)
        for column in range(len(group)):
            _fill_column(problem, layout, group[column], devices, slack_s, column)
            s_per_cycle[column] = layout.s_per_cycle[group[column]]
        cycles = np.empty(len(devices))
        for row in range(len(devices)):
            cycles[row] = problem.cycles[devices[row]]
        needed_s = _worth_s(problem, layout, group, slack_s, cycles, server) - allowed_loss_s[move]
        if math.isfinite(x):
            layout.xy[spot, 0], layout.xy[spot, 1], layout.level[spot] = x, y, level
            layout.toll_s[spot] = 0.0
            _fill_column(problem, layout, spot, devices, slack_s, 0)
        for row in range(len(devices)):
            if slack_s[row, server[row]] < 0:
                server[row] = len(group)
        worth_s, settling = _settle(
            problem,
            layout,
            group,
            devices,
            slack_s,
            cycles,
            s_per_cycle,
            server,
            needed_s,
            trade_uavs,
            least_s,
        )
        work += LINK_WORK * slack_s.size + settling

        if worth_s > needed_s:
            _adopt(layout, group, devices, server)
            continue
        for member in group:
            layout.xy[member, 0], layout.xy[member, 1] = before[0][member, 0], before[0][member, 1]
            layout.level[member], layout.toll_s[member] = before[1][member], before[2][member]
            layout.uav[member], layout.s_per_cycle[member] = uavs[0][member], uavs[1][member]
    return len(spots), work


@kernel
def _settle(
    problem: Problem,
    layout: Layout,
    group: Ints,
    devices: Ints,
    slack_s: Floats,
    cycles: Floats,
    s_per_cycle: Floats,
    server: Ints,
    needed_s: float,
    trade_uavs: bool,
    least_s: float,
) -> tuple[float, float]:
    """Reassign and recentre in turn, while `needed_s` seems in reach. Returns the worth and the work."""
    own, scratch, demand = np.empty(len(devices), np.intp), np.empty(len(devices)), np.zeros(len(group))
    work, worth_s = 0.0, -np.inf
    for _ in range(SETTLING_ROUNDS):
        work += reassign(
            slack_s,
            cycles,
            s_per_cycle,
            server,
            problem.places,
            problem.cpu_sharing,
            least_s,
            MOVE_WORK_LIMIT,
        )
        assigned_s = _worth_s(problem, layout, group, slack_s, cycles, server)
        for column in range(len(group)):
            load, demand[column] = 0, 0.0
            for row in range(len(devices)):
                if server[row] == column:
                    own[load], load = devices[row], load + 1
                    demand[column] += cycles[row]
            demand[column] *= load if problem.cpu_sharing else 1
            work += len(devices) + 4 * LINK_WORK * load + 8 * len(problem.edges) + 300
            if load and recentre(problem, layout, group[column], own[:load], scratch) > 0:
                _fill_column(problem, layout, group[column], devices, slack_s, column)
                work += LINK_WORK * len(devices)
        if trade_uavs:
            _trade(layout, group, demand, s_per_cycle)
        earlier_s, worth_s = worth_s, _worth_s(problem, layout, group, slack_s, cycles, server)
        gain_s = worth_s - (earlier_s if earlier_s > -np.inf else assigned_s)
        if gain_s < 10 * least_s or worth_s + 3 * gain_s < needed_s or work > MOVE_WORK_LIMIT:
            break
    return worth_s, work


@kernel
def _trade(layout: Layout, group: Ints, demand: Floats, s_per_cycle: Floats) -> None:
    """Give the spots with more `demand` for cycles the faster UAVs."""
    for a in range(len(group)):
        for b in range(a):
            if (demand[a] - demand[b]) * (s_per_cycle[a] - s_per_cycle[b]) > 0:
                s_per_cycle[a], s_per_cycle[b] = s_per_cycle[b], s_per_cycle[a]
                layout.uav[group[a]], layout.uav[group[b]] = layout.uav[group[b]], layout.uav[group[a]]
                layout.s_per_cycle[group[a]], layout.s_per_cycle[group[b]] = s_per_cycle[a], s_per_cycle[b]


@kernel
def _group(layout: Layout, spot: int, x: float, y: float, size: int) -> Ints:
    """`spot`, then the flying UAVs that are nearest to it or to (x, y)."""
    nearness = np.full(len(layout.xy), -np.inf)
    for other in range(len(layout.xy)):
        for east, north in ((x, y), (layout.xy[spot, 0], layout.xy[spot, 1])):
            squared = (layout.xy[other, 0] - east) ** 2 + (layout.xy[other, 1] - north) ** 2
            if other != spot and -squared > nearness[other]:
                nearness[other] = -squared
    group = np.full(len(nearness) + 1, spot)
    return group[: 1 + largest(nearness, -np.inf, size - 1, group[1:])]


@kernel
def _devices(problem: Problem, layout: Layout, group: Ints, x: float, y: float) -> tuple[Ints, Ints, float]:
    """The group's devices and the local ones nearest to it; the column of each; the work of finding them."""
    column = np.full(len(layout.xy), -1)
    for place in range(len(group)):
        column[group[place]] = place
    everyone = len(layout.server)
    devices, server = np.empty(everyone, np.intp), np.empty(everyone, np.intp)
    local, promise = np.empty(everyone, np.intp), np.empty(everyone)
    members = others = 0
    for device in range(everyone):
        spot = layout.server[device]
        if spot == LOCAL:
            east, north = problem.xy[device, 0], problem.xy[device, 1]
            least = (east - x) ** 2 + (north - y) ** 2 if math.isfinite(x) else np.inf
            for member in group:
                squared = (east - layout.xy[member, 0]) ** 2 + (north - layout.xy[member, 1]) ** 2
                least = squared if squared < least else least
            local[others], promise[others] = device, problem.local_s[device] ** 4 / (1 + least)
            others += 1
        elif column[spot] >= 0:
            devices[members], server[members] = device, column[spot]
            members += 1
    chosen = np.empty(others, np.intp)
    count = largest(promise[:others], 0.0, 2 * len(group) * problem.places - members + 16, chosen)
    for row in range(count):
        devices[members + row], server[members + row] = local[chosen[row]], len(group)
    return devices[: members + count], server[: members + count], 2.0 * everyone + others * (len(group) + 10)


@kernel
def _fill_column(
    problem: Problem, layout: Layout, spot: int, devices: Ints, slack_s: Floats, column: int
) -> None:
    upload_s = np.full(len(devices), np.inf)
    if math.isfinite(layout.xy[spot, 0]):
        uploads(problem, devices, layout.xy[spot, 0], layout.xy[spot, 1], layout.level[spot], upload_s)
    for row in range(len(devices)):
        slack_s[row, column] = problem.local_s[devices[row]] - upload_s[row]


@kernel
def _worth_s(
    problem: Problem, layout: Layout, group: Ints, slack_s: Floats, cycles: Floats, server: Ints
) -> float:
    """The time that the group saves its devices, plus the tolls that it has not had to pay."""
    load, total_cycles = np.zeros(len(group) + 1), np.zeros(len(group) + 1)
    worth_s = 0.0
    for row in range(len(server)):
        worth_s += slack_s[row, server[row]]
        load[server[row]] += 1
        total_cycles[server[row]] += cycles[row]
    for column in range(len(group)):
        sharers = load[column] if problem.cpu_sharing else 1.0
        worth_s += layout.toll_s[group[column]]
        worth_s -= sharers * total_cycles[column] * layout.s_per_cycle[group[column]]
    return worth_s


@kernel
def _adopt(layout: Layout, group: Ints, devices: Ints, server: Ints) -> None:
    """Take the group's assignment into `layout`, and land the UAVs that serve nobody."""
    load = np.zeros(len(group) + 1)
    for row in range(len(devices)):
        layout.server[devices[row]] = group[server[row]] if server[row] < len(group) else LOCAL
        load[server[row]] += 1
    for column in range(len(group)):
        if load[column] == 0:
            layout.xy[group[column], 0] = layout.xy[group[column], 1] = np.nan
            layout.toll_s[group[column]] = 0.0
