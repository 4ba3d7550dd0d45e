"""Compiled: where one UAV may hover, and where it best serves its devices."""

import math

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints
from uavmec_ros.planners.common.compiled.decorators import kernel
from uavmec_ros.planners.lowest_latency.auto.problem import DISTANCES, Layout, Problem

PUSHES = 4


@kernel
def uploads(
    problem: Problem, devices: Ints, x: float, y: float, level: int, upload_s: Floats
) -> tuple[float, float, float]:
    """Fill `upload_s` for an antenna at (x, y); return their sum, and the step toward a smaller one.

    The step is Weiszfeld's: to the devices' centre, each weighted by how fast its upload time grows
    with the squared distance.
    """
    snr_per_w, xy = problem.snr_per_w[level], problem.xy
    scale = (DISTANCES - 1) / math.sqrt(problem.reach_m)
    total_s = east = north = weights = 0.0
    for row in range(len(devices)):
        device = devices[row]
        dx, dy = xy[device, 0] - x, xy[device, 1] - y
        column = math.sqrt(math.sqrt(dx * dx + dy * dy)) * scale
        left = min(int(column), DISTANCES - 2)
        fall = problem.power_w[device] * (snr_per_w[left] - snr_per_w[left + 1])
        snr = max(problem.power_w[device] * snr_per_w[left] - (column - left) * fall, 1e-15)
        slowness = 1 / math.log(1 + snr)
        upload_s[row] = problem.nats_per_hz[device] * slowness
        weight = upload_s[row] * slowness * fall / ((1 + snr) * (left + 0.5) ** 3)
        total_s += upload_s[row]
        east, north, weights = east + weight * dx, north + weight * dy, weights + weight
    if not weights > 0:
        return total_s, 0.0, 0.0
    return total_s, east / weights, north / weights


@kernel
def clear_spot(
    problem: Problem, layout: Layout, spot: int, x: float, y: float, level: int
) -> tuple[float, float]:
    """A point near (x, y) that is in the airspace and clear of the other UAVs; NaN if none is found."""
    for _ in range(PUSHES):
        x, y = _into_airspace(problem.edges, x, y)
        clear = True
        for other in range(len(layout.xy) if problem.separation_m > 0 else 0):
            dx, dy = x - layout.xy[other, 0], y - layout.xy[other, 1]
            up = problem.heights_m[level] - problem.heights_m[layout.level[other]]
            if other != spot and dx * dx + dy * dy + up * up < problem.separation_m**2:
                if dx == 0 and dy == 0:
                    dx, dy = math.cos(spot), math.sin(spot)
                push = SLACK * math.sqrt((problem.separation_m**2 - up * up) / (dx * dx + dy * dy))
                x, y, clear = layout.xy[other, 0] + push * dx, layout.xy[other, 1] + push * dy, False
        if clear:
            return x, y
    return np.nan, np.nan


@kernel
def recentre(problem: Problem, layout: Layout, spot: int, devices: Ints, scratch: Floats) -> float:
    """Move a UAV to shorten the uploads of its `devices`, if that is worth its toll. Returns the gain."""
    x, y, level = layout.xy[spot, 0], layout.xy[spot, 1], layout.level[spot]
    start_s, east, north = uploads(problem, devices, x, y, level, scratch)
    best_s, stride = start_s, 1.6  # Weiszfeld's steps fall short
    steps = 8 if layout.toll_s[spot] > 0 else 2
    for trial in range(steps + 2):
        to_x, to_y, to_level = x + stride * east, y + stride * north, level
        if trial >= steps:
            to_x, to_y, to_level = x, y, level + (1 if trial == steps else -1)
        if not 0 <= to_level < len(problem.heights_m):
            continue
        to_x, to_y = clear_spot(problem, layout, spot, to_x, to_y, to_level)
        if math.isfinite(to_x):
            total_s, to_east, to_north = uploads(problem, devices, to_x, to_y, to_level, scratch)
            if total_s < best_s:
                best_s, x, y, level, east, north = total_s, to_x, to_y, to_level, to_east, to_north
                continue
        stride /= 3
    gain_s = start_s - best_s - layout.toll_s[spot]
    if not gain_s > 0:
        return 0.0
    layout.xy[spot, 0], layout.xy[spot, 1], layout.level[spot], layout.toll_s[spot] = x, y, level, 0.0
    return gain_s


@kernel
def _into_airspace(edges: Floats, x: float, y: float) -> tuple[float, float]:
    """`Airspace.nearest`, for one point."""
    inside = False
    for edge in range(len(edges)):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    if inside:
        return x, y
    least, best_x, best_y = np.inf, x, y
    for edge in range(len(edges)):
        x0, y0 = edges[edge, 0], edges[edge, 1]
        dx, dy = edges[edge, 2] - x0, edges[edge, 3] - y0
        along = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        squared = (x0 + along * dx - x) ** 2 + (y0 + along * dy - y) ** 2
        if squared < least:
            least, best_x, best_y = squared, x0 + along * dx, y0 + along * dy
    return best_x, best_y
