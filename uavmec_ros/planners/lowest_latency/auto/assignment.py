"""Compiled: the best assignment of devices to a few servers, by cancelling cycles of handovers.

The servers are the nodes of a small graph, whose edge from one to another is the best handover between
them. One more node, the outside, closes a chain of handovers that ends at a server with room. An assignment
with no gaining cycle is optimal, except under `cpu_sharing` with unlike tasks, where the outside's edges
understate the gain and the optimum is local.
"""

from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.compiling.decorators import inlined, jitable, lean
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.lowest_latency.auto.params import PARAMS

SERVER = np.dtype(
    [
        ("spot", np.intp),  # a row of `SearchState.spots`, or LOCAL
        ("s_per_cycle", float),
        ("capacity", np.intp),
        ("load", np.intp),  # the number of its devices
        ("cycles", float),  # of all their tasks
        ("stale", np.intp),  # whether its edges in the graph are out of date
    ]
)


class Assignment(NamedTuple):
    """A table with a row for each of some devices, and a column for each of a few servers."""

    devices: Ints  # (rows,): indices into the scenario's
    cycles: Floats  # (rows,)
    column: Ints  # (rows,): where each device computes
    servers: Records  # (columns,) of SERVER; the last is local computing, with no slack and no cycle time
    slack_s: Floats  # (rows, columns): the local time less the upload; -inf if the link cannot be used


@inlined
def hand_over(assignment: Assignment, row: int, column: int) -> None:
    """Send one device to another server."""
    for changed, sign in ((assignment.column[row], -1), (column, 1)):
        server = assignment.servers[changed]
        server.load += sign
        server.cycles += sign * assignment.cycles[row]
        server.stale = True
    assignment.column[row] = column


@jitable
def reassign(assignment: Assignment, cpu_sharing: bool, least_s: float) -> float:
    """Improve `assignment` in place until no cycle gains `least_s`, and return the work done."""
    outside = len(assignment.servers)
    gain_s = np.zeros((outside + 1, outside + 1))
    mover = np.zeros(gain_s.shape, np.intp)
    parent = np.zeros(outside + 1, np.intp)
    reached_s = np.zeros(outside + 1)
    for server in assignment.servers:
        server.stale = True
    work = 0.0
    while work < PARAMS.move_work_limit:
        if cpu_sharing:
            work += _hand_over_singly(assignment, least_s)
        work += _update_edges(assignment, cpu_sharing, gain_s, mover)
        node, passes = _gaining_cycle(gain_s, least_s, parent, reached_s)
        work += passes * gain_s.size
        if node < 0:
            break
        while parent[node] >= 0:  # once round the cycle, undoing its links
            source = parent[node]
            if outside not in (source, node):
                hand_over(assignment, mover[source, node], node)
            parent[node] = -1
            node = source
    return work


@lean
def _update_edges(assignment: Assignment, cpu_sharing: bool, gain_s: Floats, mover: Ints) -> int:
    """Set the gain of each stale edge, and the row of the device that moves along it. Returns the work."""
    _, cycles, column, servers, slack_s = assignment
    outside = len(servers)
    largest_task = 0.0
    for row in range(len(cycles) if cpu_sharing else 0):
        largest_task = max(largest_task, cycles[row])
    work = len(cycles)
    for node, server in enumerate(servers):
        gain_s[node, outside] = 0.0
        if cpu_sharing:  # the least that the others gain if a device leaves, and the most they lose by one
            gain_s[outside, node] = max(server.cycles - largest_task, 0.0) * server.s_per_cycle
            gain_s[node, outside] = -(server.cycles + largest_task) * server.s_per_cycle
            server.stale = True
        if server.load >= server.capacity:
            gain_s[node, outside] = -np.inf
        if server.stale:
            gain_s[node, :outside] = -np.inf
            work += server.load * outside

    for row, source in enumerate(column):
        if servers[source].stale:
            now_s = slack_s[row, source] - compute_s(servers[source], cycles[row], cpu_sharing)
            for target in range(outside):
                change_s = slack_s[row, target] - compute_s(servers[target], cycles[row], cpu_sharing) - now_s
                if change_s > gain_s[source, target]:
                    gain_s[source, target] = change_s
                    mover[source, target] = row
    for server in servers:
        server.stale = False
    return work


@inlined
def compute_s(server: np.record, cycles: float, cpu_sharing: bool) -> float:
    """The time that a SERVER takes for `cycles`, at its present load."""
    return cycles * server.s_per_cycle * (server.load if cpu_sharing else 1)


@lean
def _gaining_cycle(gain_s: Floats, least_s: float, parent: Ints, reached_s: Floats) -> tuple[int, int]:
    """Bellman-Ford: a node on a gaining cycle that `parent` traces, or -1; and the passes made."""
    nodes = len(parent)
    parent[:] = -1
    reached_s[:] = 0.0
    for passes in range(1, 2 * nodes):
        last = -1
        for source in range(nodes):
            for target in range(nodes):
                if reached_s[source] + gain_s[source, target] > reached_s[target] + least_s:
                    reached_s[target] = reached_s[source] + gain_s[source, target]
                    parent[target] = source
                    last = target
        if last < 0:
            return -1, passes
        for _ in range(nodes):  # a walk this long that meets no root has ended on a cycle
            if last >= 0:
                last = parent[last]
        if last >= 0:
            return last, passes
    return -1, 2 * nodes


@lean
def _hand_over_singly(assignment: Assignment, least_s: float) -> int:
    """Under `cpu_sharing`, send each device in turn to where it adds the least time. Returns the work."""
    _, cycles, column, servers, slack_s = assignment
    for row, source in enumerate(column):
        best = source
        added_cycles = (servers[source].load - 1) * cycles[row] + servers[source].cycles
        best_s = slack_s[row, source] - added_cycles * servers[source].s_per_cycle + least_s
        for target, server in enumerate(servers):
            added_cycles = (server.load + 1) * cycles[row] + server.cycles
            value_s = slack_s[row, target] - added_cycles * server.s_per_cycle
            if value_s > best_s and server.load < server.capacity:
                best, best_s = target, value_s
        if best != source:
            hand_over(assignment, row, best)
    return 2 * slack_s.size
