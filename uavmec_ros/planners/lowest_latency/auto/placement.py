"""Compiled: where one UAV may hover, and where it best serves its devices."""

import math

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.model.compiling.decorators import inlined, lean
from uavmec_ros.planners.common.compiled.airspace import breaks_separation, hover_point
from uavmec_ros.planners.common.compiled.links import antenna_z, smooth_upload_s
from uavmec_ros.planners.common.link_table import Records
from uavmec_ros.planners.lowest_latency.auto.assignment import Assignment, compute_s
from uavmec_ros.planners.lowest_latency.auto.params import PARAMS
from uavmec_ros.planners.lowest_latency.auto.state import Problem

Place = tuple[float, float, int]
"""A UAV's x, y and antenna."""


@lean
def clear_place(problem: Problem, spots: Records, spot: int, wanted: Place) -> Place:
    """A place near `wanted`, in the airspace and clear of all `spots` but `spot`; at NaN if none is found."""
    x, y, antenna = wanted
    links = problem.links
    margin_m = links.cell_m / 2 if links.gridded else 0.0  # or the nearest site may be the same one again
    for _ in range(PARAMS.pushes):
        x, y = hover_point(problem.edges, links, x, y)
        clear = True
        for index in range(len(spots) if problem.separation_m > 0 else 0):
            other = spots[index]
            east_m, north_m = x - other.x, y - other.y
            if index == spot or not abs(east_m) < problem.separation_m:  # which rules out most
                continue
            up_m = antenna_z(links, antenna, x, y) - antenna_z(links, other.antenna, other.x, other.y)
            if breaks_separation(problem.separation_m, east_m, north_m, up_m):
                bearing = math.atan2(north_m, east_m) if east_m or north_m else spot
                away_m = SLACK * math.sqrt(problem.separation_m**2 - up_m**2) + margin_m
                x, y = other.x + away_m * math.cos(bearing), other.y + away_m * math.sin(bearing)
                clear = False
        if clear:
            return x, y, antenna
    return math.nan, math.nan, antenna


@lean
def relocate(spot: np.record, place: Place) -> None:
    """Move a SPOT, which so pays its relocation cost."""
    spot.x, spot.y, spot.antenna = place
    spot.relocation_s = 0.0


@inlined
def link_slack_s(problem: Problem, device: int, place: Place) -> float:
    """A device's local time less its upload to `place`; -inf if the link cannot be used."""
    x, y, antenna = place
    if math.isnan(x):
        return -math.inf
    east_m, north_m = x - problem.xy[device, 0], y - problem.xy[device, 1]
    return problem.local_s[device] - smooth_upload_s(problem.links, device, antenna, east_m, north_m)[0]


@lean
def probe(problem: Problem, spots: Records, assignment: Assignment, steps_m: Floats) -> int:
    """Hill climbing for the first column's UAV, over `steps_m` (steps, 2). Returns the work done.

    A step is taken if the devices would then gain more from the UAV, room or no room. Unlike Weiszfeld's
    steps, this sees the devices that are just out of reach.
    """
    devices, cycles, column, servers, slack_s = assignment
    own = spots[servers[0].spot]
    best_s = 0.0
    for east_m, north_m in steps_m:
        place = clear_place(problem, spots, servers[0].spot, (own.x + east_m, own.y + north_m, own.antenna))
        gain_s = 0.0
        for row, source in enumerate(column):
            change_s = link_slack_s(problem, devices[row], place) - cycles[row] * servers[0].s_per_cycle
            if source != 0:
                change_s -= slack_s[row, source]
                change_s += compute_s(servers[source], cycles[row], problem.cpu_sharing)
            gain_s += max(change_s, 0.0)
        if gain_s > best_s:
            best_s = gain_s
            relocate(own, place)
    return PARAMS.link_work * len(devices) * len(steps_m)


@lean
def recentre(problem: Problem, spots: Records, spot: int, devices: Ints) -> bool:
    """Move a UAV to shorten the uploads of its `devices`, and say whether it has moved.

    It tries a few of Weiszfeld's steps, then one height up and one down. It stays where it is unless the
    gain exceeds its relocation cost.
    """
    own = spots[spot]
    best = own.x, own.y, own.antenna
    best_s, step = _weiszfeld(problem, devices, best)
    needed_s = best_s - own.relocation_s
    stride = PARAMS.stride
    steps = PARAMS.held_steps if own.relocation_s > 0 else PARAMS.steps
    for trial in range(steps + 2):
        x, y, antenna = best
        if trial < steps:
            x, y = x + stride * step[0], y + stride * step[1]
        else:
            antenna += 1 if trial == steps else -1
        if not 0 <= antenna < len(problem.links.antennas):
            continue
        place = clear_place(problem, spots, spot, (x, y, antenna))
        total_s, next_step = _weiszfeld(problem, devices, place)
        if total_s < best_s:
            best, best_s, step = place, total_s, next_step
        else:
            stride /= 3
    if best_s < needed_s:
        relocate(own, best)
    return best_s < needed_s


@lean
def _weiszfeld(problem: Problem, devices: Ints, place: Place) -> tuple[float, tuple[float, float]]:
    """The sum of the upload times of `devices` to `place`, and a step east and north toward a smaller one.

    The step leads to the devices' centre, each weighted by how fast its time grows with the squared distance.
    """
    x, y, antenna = place
    if math.isnan(x):
        return math.inf, (0.0, 0.0)
    total_s = pull_east = pull_north = 0.0
    weights = 1e-300  # so that links with no slope give no step
    for device in devices:
        east_m, north_m = x - problem.xy[device, 0], y - problem.xy[device, 1]
        upload_s, weight = smooth_upload_s(problem.links, device, antenna, east_m, north_m)
        total_s += upload_s
        pull_east -= weight * east_m
        pull_north -= weight * north_m
        weights += weight
    return total_s, (pull_east / weights, pull_north / weights)
