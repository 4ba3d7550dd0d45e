"""Compiled simulated annealing over the servers' positions, heights and levels."""

from typing import NamedTuple

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.compiled.decorators import jitable, kernel
from uavmec_ros.planners.most_served.auto.reach import Reach, radius_for
from uavmec_ros.planners.most_served.auto.seating import (
    BEST_LEVEL,
    CHANGES,
    GROUNDED,
    SERVED,
    WORK,
    Seating,
    augment,
    conclude,
    reseat,
)

JUMP_SHARE = 0.12
LEVEL_SHARE = 0.25
CLIMB_SHARE = 0.15
RETURN_SHARE = 0.1
HANDOVER_COST = 0.06
"""In devices served: what it costs to take a device from the server that it would rather keep."""
MOVE_WORK = 250
"""The fixed cost of a move. A unit of work is about one look at one device."""


class Sky(NamedTuple):
    """Where the UAVs may be, and where they would rather stay."""

    edges: Floats  # (edges, 4): the two ends of each edge of the airspace
    heights_m: Floats  # of the first antennas, which are the UAVs'
    separation_m: float
    anchor_xy: Floats  # (UAVs, 2)
    anchor_antenna: Ints  # GROUNDED for a UAV with no place to keep
    anchor_server: Ints  # (devices,): the server that each would rather keep, or UNSERVED


@kernel
def anneal(
    reach: Reach,
    seating: Seating,
    sky: Sky,
    rng: np.random.Generator,
    only: int,
    work: int,
    temperature: float,
    enough: int,
) -> None:
    """Try moves until `work` is done or `enough` are served. If `only` names a UAV, let just it jump."""
    servers, uavs, stop = len(seating.level), len(sky.anchor_antenna), seating.tally[WORK] + work
    saved, near = np.empty(seating.eligible.shape[1], np.int32), np.empty(servers, np.intp)
    while seating.tally[WORK] < stop and seating.tally[SERVED] < enough:
        seating.tally[WORK] += MOVE_WORK + 2 * (len(sky.edges) + servers)
        host = only if only >= 0 else int(rng.random() * servers)
        jump = host < uavs and (only >= 0 or seating.antenna[host] == GROUNDED or rng.random() < JUMP_SHARE)
        if jump and only < 0:
            for _ in range(3):
                rival = int(rng.random() * uavs)
                host = rival if seating.members[rival] < seating.members[host] else host
        old_x, old_y, old_antenna = seating.xy[host, 0], seating.xy[host, 1], seating.antenna[host]
        old_level, old_listed = seating.level[host], seating.listed[host]

        x, y, antenna, level = old_x, old_y, old_antenna, BEST_LEVEL
        if not jump:
            level = _next_level(reach, seating, rng, host, host >= uavs)
        if host < uavs:
            x, y, antenna = _next_place(reach, seating, sky, rng, host, jump)
            if _crowded(seating, sky, host, x, y, antenna):
                continue
        before = seating.tally[SERVED] - _unrest(reach, seating, sky, host)
        for row in range(old_listed):
            saved[row] = seating.eligible[host, row]
        seating.xy[host, 0], seating.xy[host, 1], seating.antenna[host] = x, y, antenna
        reseat(reach, seating, host, level)
        augment(reach, seating, near[: _neighbours(reach, seating, host, old_x, old_y, near)])

        gain = seating.tally[SERVED] - _unrest(reach, seating, sky, host) - before
        gain -= HANDOVER_COST * _handovers(seating, sky)
        undo = gain < temperature * np.log(1 - rng.random()) or (old_antenna == GROUNDED and gain <= 0)
        conclude(seating, reach.cycles, undo)
        if undo:
            seating.xy[host, 0], seating.xy[host, 1], seating.antenna[host] = old_x, old_y, old_antenna
            seating.level[host], seating.listed[host] = old_level, old_listed
            for row in range(old_listed):
                seating.eligible[host, row] = saved[row]


@jitable
def _next_level(reach: Reach, seating: Seating, rng: np.random.Generator, host: int, fixed: bool) -> float:
    if not fixed and rng.random() > LEVEL_SHARE:
        return seating.level[host]
    kind = rng.random()
    if kind < 0.15 or not seating.members[host]:
        return BEST_LEVEL
    task = (
        reach.fewest_cycles if reach.alike else 2 * rng.random() * seating.load[host] / seating.members[host]
    )
    base = seating.level[host] if kind < 0.8 else seating.load[host]
    return max(base + (task if rng.random() < 0.6 else -task), reach.fewest_cycles)


@jitable
def _next_place(
    reach: Reach, seating: Seating, sky: Sky, rng: np.random.Generator, uav: int, jump: bool
) -> tuple[float, float, int]:
    """A step of any size from where `uav` is or, for a `jump`, from a device that is likely to be waiting."""
    x, y, antenna = seating.xy[uav, 0], seating.xy[uav, 1], seating.antenna[uav]
    if sky.anchor_antenna[uav] != GROUNDED and not jump and rng.random() < RETURN_SHARE:
        return sky.anchor_xy[uav, 0], sky.anchor_xy[uav, 1], sky.anchor_antenna[uav]
    if antenna == GROUNDED or rng.random() < CLIMB_SHARE:
        antenna = int(rng.random() ** 2 * len(sky.heights_m))
    scale_m = max(radius_for(reach, antenna, seating.level[uav] / seating.cpu_hz[uav]), 3 * sky.separation_m)
    step_m = scale_m * 10 ** (-1.7 * rng.random())
    if jump:
        device = 0
        for _ in range(30 if rng.random() < 0.7 else 1):
            device = int(rng.random() * len(seating.server))
            if seating.server[device] == UNSERVED:
                break
        x, y, step_m = reach.x[device], reach.y[device], step_m * (rng.random() < 0.5)
    angle = 2 * np.pi * rng.random()
    x, y = _nearest_inside(sky.edges, x + step_m * np.cos(angle), y + step_m * np.sin(angle))
    return x, y, antenna


@jitable
def _nearest_inside(edges: Floats, x: float, y: float) -> tuple[float, float]:
    """`Airspace.nearest`, for compiled code."""
    inside = False
    for edge in range(len(edges)):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    if inside:
        return x, y
    least, nearest = np.inf, (x, y)
    for edge in range(len(edges)):
        x0, y0 = edges[edge, 0], edges[edge, 1]
        east, north = edges[edge, 2] - x0, edges[edge, 3] - y0
        along = min(max(((x - x0) * east + (y - y0) * north) / (east**2 + north**2 + 1e-30), 0.0), 1.0)
        foot = (x0 + along * east, y0 + along * north)
        squared = (foot[0] - x) ** 2 + (foot[1] - y) ** 2
        if squared < least:
            least, nearest = squared, foot
    return nearest


@jitable
def _crowded(seating: Seating, sky: Sky, uav: int, x: float, y: float, antenna: int) -> bool:
    for other in range(len(sky.anchor_antenna)):
        if other != uav and seating.antenna[other] != GROUNDED:
            up_m = sky.heights_m[seating.antenna[other]] - sky.heights_m[antenna]
            squared = (seating.xy[other, 0] - x) ** 2 + (seating.xy[other, 1] - y) ** 2 + up_m**2
            if squared < sky.separation_m**2:
                return True
    return False


@jitable
def _neighbours(reach: Reach, seating: Seating, host: int, old_x: float, old_y: float, near: Ints) -> int:
    """List in `near` the `host`, and the servers close enough to its old or new place to gain by its move."""
    near[0], count = host, 1
    for other in range(len(near)):
        if other != host and seating.antenna[other] != GROUNDED:
            x, y = seating.xy[other, 0], seating.xy[other, 1]
            from_new = (x - seating.xy[host, 0]) ** 2 + (y - seating.xy[host, 1]) ** 2
            apart_m = 2 * (reach.radius_m[seating.antenna[other]] + reach.radius_m[seating.antenna[host]])
            if min(from_new, (x - old_x) ** 2 + (y - old_y) ** 2) < apart_m**2:
                near[count] = other
                count += 1
    return count


@jitable
def _handovers(seating: Seating, sky: Sky) -> int:
    """How many more devices are away from their anchors than before the move."""
    count = 0
    for device in seating.changed[: seating.tally[CHANGES]]:
        anchor = sky.anchor_server[device]
        if anchor != UNSERVED:
            count += int(seating.former[device] == anchor) - int(seating.server[device] == anchor)
    return count


@jitable
def _unrest(reach: Reach, seating: Seating, sky: Sky, host: int) -> float:
    """The cost of being away from the anchor: under one device, and more for a longer flight."""
    if host >= len(sky.anchor_antenna) or sky.anchor_antenna[host] == GROUNDED:
        return 0.0
    away_m = np.hypot(
        seating.xy[host, 0] - sky.anchor_xy[host, 0], seating.xy[host, 1] - sky.anchor_xy[host, 1]
    )
    if away_m == 0 and seating.antenna[host] == sky.anchor_antenna[host]:
        return 0.0
    return 0.6 + 0.35 * away_m / (away_m + abs(reach.radius_m[0]))
