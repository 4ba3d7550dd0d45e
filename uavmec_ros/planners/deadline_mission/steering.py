"""P10: the paths, for a fixed schedule (section IV-C)."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import gains, rates_bps
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.planners.deadline_mission.flight import Flight, Limits, closest_approach
from uavmec_ros.planners.deadline_mission.path_repair import toward
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.solvers import library, maximise
from uavmec_ros.planners.interface import Search

MARGIN = 1e-4
"""The share of each limit that is left for the solver's error."""


def first_reach_m(scenario: Scenario, flight: Flight) -> float:
    """A trust region to start from: about the distance over which a link's rate changes, or a few moves."""
    return float(max(1.5 * flight.paths[0, 0, 2], 3 * Limits.of(scenario).move_m))


def steer(
    scenario: Scenario, flight: Flight, uplink: Uplink, worth: Floats, reach_m: float, search: Search
) -> Flight:
    """Move each point level, by at most `reach_m`, so as to raise the `worth` of the bits uploaded."""
    cp = library("cvxpy")
    uavs, slots, _ = flight.paths.shape
    slope, curvature = _quadratic_model(scenario, flight, uplink, worth)
    slope, curvature = slope * reach_m, curvature * reach_m**2
    scale = max(np.abs(slope).max(), curvature.max())
    if scale == 0:
        return flight

    shifts = [cp.Variable((slots, 2)) for _ in range(uavs)]
    paths = [path[:, :2] / reach_m + shift for path, shift in zip(flight.paths, shifts, strict=True)]
    limits, constraints = Limits.of(scenario, 1 - MARGIN), []
    for now, path, shift in zip(flight.paths, paths, shifts, strict=True):
        moves, rest = cp.diff(path, axis=0), np.zeros((1, 2))
        constraints += [
            cp.norm(moves, axis=1) <= limits.move_m / reach_m,  # eq. 1
            shift[[0, -1]] == 0,  # eq. 2
            cp.norm(shift, axis=1) <= 1,
            *_inside(scenario, now[:, :2], shift, reach_m),
        ]
        if math.isfinite(limits.change_m):
            changes = cp.diff(cp.vstack([rest, moves, rest]), axis=0)
            constraints.append(cp.norm(changes, axis=1) <= limits.change_m / reach_m)
    for a, b in itertools.combinations(range(uavs), 2):
        constraints += _apart(scenario, flight.paths[a], flight.paths[b], shifts[a] - shifts[b], reach_m)

    shift = cp.vstack(shifts)
    stiffness = np.repeat(curvature.reshape(-1, 1) / scale + 1e-4, 2, axis=1)
    gain = cp.multiply(slope.reshape(-1, 2) / scale, shift) - cp.multiply(stiffness, cp.square(shift))
    maximise(cp.sum(gain), constraints, search)

    moved = flight.paths.copy()
    moved[:, 1:-1, :2] += reach_m * shift.value.reshape(uavs, slots, 2)[:, 1:-1]
    return toward(scenario, flight, moved)


def _quadratic_model(
    scenario: Scenario, flight: Flight, uplink: Uplink, worth: Floats
) -> tuple[Floats, Floats]:
    """For each UAV and slot, a shift d adds about slope . d - curvature |d|^2 to the worth of its bits.

    As in eq. 32, the rate is linear in the squared distance to its own device. The slope is exact, and
    includes the interference. Differences stand in for derivatives, so any radio model will do.
    """
    radio, weight = scenario.radio, worth * uplink.airtime * scenario.mission_slots.slot_s
    height_m = flight.paths[:, None, :, 2]
    nudge_m = 1e-3 * height_m.min()

    def value(shift: Floats) -> Floats:
        return (weight * rates_bps(scenario, gains(scenario, flight.paths + shift), uplink.tx_power_w)).sum(1)

    slope = np.stack([(value(d) - value(-d)) / (2 * nudge_m) for d in nudge_m * np.eye(3)[:2]], axis=-1)

    ground_m2 = ((flight.paths[:, None, :, :2] - scenario.devices.xy[:, None]) ** 2).sum(axis=-1)
    step_m2 = 0.01 * (ground_m2 + height_m**2)
    near_w, far_w = (
        radio.gain(np.sqrt(m2), height_m) * uplink.tx_power_w for m2 in (ground_m2, ground_m2 + step_m2)
    )
    noise_w = near_w.sum(axis=1, keepdims=True) - near_w + radio.noise_w
    near_bps, far_bps = (radio.rate_bps(w / (noise_w + radio.scattered * w)) for w in (near_w, far_w))
    return slope, (weight * (near_bps - far_bps).clip(min=0) / step_m2).sum(axis=1)


def _apart(scenario: Scenario, path: Floats, other: Floats, shift: Any, reach_m: float) -> Iterator[Any]:
    """Eq. 35 for both ends of each move, about its closest approach, so that it holds all along the move."""
    separation_m, offset = scenario.fleet.min_separation_m, (path - other)[:, :2]
    if separation_m * (1 - 1e-9) <= abs(path[0, 2] - other[0, 2]):
        return
    closest = closest_approach(scenario, path, other[None])[0, :, :2]
    distance_m = np.linalg.norm(closest, axis=1)
    near = np.flatnonzero(distance_m < separation_m + 2 * reach_m)
    normal, least_m = closest[near] / distance_m[near, None], separation_m * (1 + MARGIN)
    for end in (near, near + 1):
        aloft = (end > 0) & (end < len(path) - 1)
        room_m = (normal * offset[end]).sum(axis=1) - least_m
        yield from _half_planes(shift, end[aloft], normal[aloft], room_m[aloft] / reach_m)


def _inside(scenario: Scenario, path: Floats, shift: Any, reach_m: float) -> Iterator[Any]:
    """Keep each move on its side of a line between it and each edge of the airspace within reach."""
    rings = shapely.get_rings(
        shapely.get_parts(scenario.airspace.free.buffer(EDGE_M / 2, join_style="mitre"))
    )
    edges = np.concatenate([_segments(shapely.get_coordinates(ring)) for ring in rings])
    moves, clearance_m = _segments(path), Limits.of(scenario).clearance_m
    move, edge = np.nonzero(shapely.distance(moves[:, None], edges) < reach_m + clearance_m)
    on_edge, on_move = (
        shapely.get_coordinates(shapely.shortest_line(edges[edge], moves[move]))
        .reshape(-1, 2, 2)
        .swapaxes(0, 1)
    )
    gap_m = np.linalg.norm(on_move - on_edge, axis=1)
    normal = (on_move - on_edge) / np.maximum(gap_m, 1e-12)[:, None]
    for end in (move, move + 1):
        room_m = (normal * (path[end] - on_edge)).sum(axis=1) - np.minimum(gap_m, clearance_m)
        yield from _half_planes(shift, end, normal, room_m / reach_m)


def _segments(points: Floats) -> Any:
    """A geometry from each point to the next: a point, where they are the same."""
    lines = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    return np.where(shapely.length(lines) > 1e-9, lines, shapely.points(points[:-1]))


def _half_planes(shift: Any, points: Any, normal: Floats, room: Floats) -> Iterator[Any]:
    """Each of `points` may shift against its `normal` by no more than its `room`."""
    cp = library("cvxpy")
    if len(points):
        yield cp.sum(cp.multiply(normal, shift[points]), axis=1) >= -room.clip(min=0)
