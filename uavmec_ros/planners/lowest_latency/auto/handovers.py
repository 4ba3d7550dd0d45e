"""Compiled: the best assignment of devices to a few servers, by cancelling cycles of handovers.

The servers are the nodes of a small graph, whose edge from one to another is the best handover between
them. The last server stands for local computing. One more node, the outside, closes a chain of
handovers that ends at a server with room. An assignment with no gaining cycle is optimal, except under
`cpu_sharing` with unlike tasks, where the outside's edges understate the gain and the optimum is local.
"""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import kernel


@kernel
def reassign(
    slack_s: Floats,
    cycles: Floats,
    s_per_cycle: Floats,
    server: Ints,
    places: int,
    cpu_sharing: bool,
    least_s: float,
    work_limit: float,
) -> float:
    """Improve `server` in place until no cycle gains `least_s`, and return the work done.

    `slack_s` is (devices, servers): the local time less the upload.
    """
    devices, servers = slack_s.shape
    load, total_cycles = np.zeros(servers, np.intp), np.zeros(servers)
    biggest = 0.0
    for device in range(devices):
        load[server[device]] += 1
        total_cycles[server[device]] += cycles[device]
        biggest = max(biggest, cycles[device])
    room = np.full(servers, places)
    room[-1] = devices + 1

    gain_s, mover = np.full((servers + 1, servers + 1), -np.inf), np.zeros((servers, servers), np.intp)
    stale, pace = np.ones(servers, np.intp), s_per_cycle.copy()
    before, reached_s = np.zeros(servers + 1, np.intp), np.zeros(servers + 1)
    work = 0.0
    while work < work_limit:
        if cpu_sharing:
            _hand_over_singly(slack_s, cycles, s_per_cycle, server, load, total_cycles, room, least_s)
            work += 2 * devices * servers
        for node in range(servers):
            gain_s[servers, node] = gain_s[node, servers] = 0.0
            if cpu_sharing:
                stale[node], pace[node] = 1, load[node] * s_per_cycle[node]
                gain_s[servers, node] = max(total_cycles[node] - biggest, 0.0) * s_per_cycle[node]
                gain_s[node, servers] = -(total_cycles[node] + biggest) * s_per_cycle[node]
            if load[node] >= room[node]:
                gain_s[node, servers] = -np.inf
            if stale[node]:
                gain_s[node, :servers] = -np.inf
                work += load[node] * servers
        for device in range(devices):
            source = server[device]
            if stale[source]:
                now_s = slack_s[device, source] - cycles[device] * pace[source]
                for target in range(servers):
                    change_s = slack_s[device, target] - cycles[device] * pace[target] - now_s
                    if change_s > gain_s[source, target]:
                        gain_s[source, target], mover[source, target] = change_s, device
        stale[:] = 0

        start, passes = _gaining_cycle(gain_s, least_s, before, reached_s)
        work += devices + passes * gain_s.size
        if start < 0:
            break
        target = start
        while True:
            source = before[target]
            if source < servers and target < servers:
                _hand_over(mover[source, target], target, cycles, server, load, total_cycles)
                stale[source] = stale[target] = 1
            target = source
            if target == start:
                break
    return work


@kernel
def _gaining_cycle(gain_s: Floats, least_s: float, before: Ints, reached_s: Floats) -> tuple[int, int]:
    """Bellman and Ford: a node on a gaining cycle that `before` traces, or -1; and the passes made."""
    nodes = len(before)
    before[:], reached_s[:] = -1, 0.0
    for passes in range(1, 2 * nodes):
        last = -1
        for source in range(nodes):
            for target in range(nodes):
                if reached_s[source] + gain_s[source, target] > reached_s[target] + least_s:
                    reached_s[target] = reached_s[source] + gain_s[source, target]
                    before[target], last = source, target
        if last < 0:
            return -1, passes
        for _ in range(nodes):
            if last >= 0:
                last = before[last]
        if last >= 0:
            return last, passes
    return -1, 2 * nodes


@kernel
def _hand_over_singly(
    slack_s: Floats,
    cycles: Floats,
    s_per_cycle: Floats,
    server: Ints,
    load: Ints,
    total_cycles: Floats,
    room: Ints,
    least_s: float,
) -> None:
    """Send each device in turn to where it adds the least time, given that CPUs are shared."""
    for device in range(len(server)):
        best = source = server[device]
        added = (load[source] - 1) * cycles[device] + total_cycles[source]
        best_s = slack_s[device, source] - added * s_per_cycle[source] + least_s
        for target in range(len(load)):
            added = (load[target] + 1) * cycles[device] + total_cycles[target]
            value_s = slack_s[device, target] - added * s_per_cycle[target]
            if value_s > best_s and load[target] < room[target]:
                best, best_s = target, value_s
        if best != source:
            _hand_over(device, best, cycles, server, load, total_cycles)


@kernel
def _hand_over(
    device: int, target: int, cycles: Floats, server: Ints, load: Ints, total_cycles: Floats
) -> None:
    load[server[device]] -= 1
    total_cycles[server[device]] -= cycles[device]
    server[device] = target
    load[target] += 1
    total_cycles[target] += cycles[device]
