"""P10: the paths, for a fixed schedule (section IV-C)."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.links import Links
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import path_violations
from uavmec_ros.model.site.airspace import EDGE_M, Airspace
from uavmec_ros.planners.common.separation import breaks_separation
from uavmec_ros.planners.deadline_mission.channel import interference, rate_bps
from uavmec_ros.planners.deadline_mission.flight import Flight, Limits, closest_approach, level_airspace
from uavmec_ros.planners.deadline_mission.sca.solvers import Unsolved, library, maximise
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.interface import Search

MARGIN = 1e-4
"""The share of each limit that is left for the solver's error."""

LEAST_CURVATURE = 1e-4
"""Holds still the points that nothing pulls. It is a share of the largest term."""

BACKTRACKING = (1, 0.99, 0.9, 0.5, 0.25)
"""The shares of a step that are tried in turn, in case the solver's answer breaks a rule."""


def optimise_trajectory(
    flight: Flight, uplink: Uplink, duals: Floats, trust: float, search: Search
) -> Flight:
    """Move the paths horizontally, so as to raise the bits uploaded, each valued at its link's `duals`.

    `trust` scales the trust region. At 1, a point may move by about the distance over which a link's rate
    changes, or by a few moves. Raises Unsolved if there is no answer.
    """
    cp = library("cvxpy")
    scenario = flight.scenario
    limits = Limits.of(scenario, 1 - MARGIN)
    height_m = float(scenario.airspace.ground.height_m(flight.paths[0, 0]))
    reach_m = trust * max(1.5 * height_m, 3 * Limits.of(scenario).move_m)
    slope, curvature = _quadratic_model(flight, uplink, duals)
    slope *= reach_m
    curvature *= reach_m**2
    scale = max(np.abs(slope).max(), curvature.max())
    if scale == 0:
        raise Unsolved("no upload gains from another path")

    shifts = [cp.Variable((len(path), 2)) for path in flight.paths]  # in units of `reach_m`
    constraints = []
    for path, shift, airtime in zip(flight.paths, shifts, uplink.airtime, strict=True):
        moves = cp.diff(path[:, :2] / reach_m + shift, axis=0)
        constraints += [
            cp.norm(moves, axis=1) <= limits.move_m / reach_m,  # eq. 1
            shift[[0, -1]] == 0,  # eq. 2
            cp.norm(shift, axis=1) <= 1,
            *_inside(scenario, path, shift, reach_m),
            *_in_range(scenario, path, airtime, shift, reach_m),
        ]
        if math.isfinite(limits.change_m):
            rest = np.zeros((1, 2))
            changes = cp.diff(cp.vstack([rest, moves, rest]), axis=0)
            constraints.append(cp.norm(changes, axis=1) <= limits.change_m / reach_m)
    for a, b in itertools.combinations(range(len(shifts)), 2):
        constraints += _apart(scenario, flight.paths[a], flight.paths[b], shifts[a] - shifts[b], reach_m)

    shift = cp.vstack(shifts)
    stiffness = np.repeat(curvature.reshape(-1, 1) / scale + LEAST_CURVATURE, 2, axis=1)
    gain = cp.multiply(slope.reshape(-1, 2) / scale, shift) - cp.multiply(stiffness, cp.square(shift))
    maximise(cp.sum(gain), constraints, search)

    step_m = np.zeros(flight.paths.shape)
    step_m[:, 1:-1, :2] = reach_m * shift.value.reshape(slope.shape)[:, 1:-1]
    return stepped(flight, step_m)


def stepped(flight: Flight, step_m: Floats) -> Flight:
    """`flight`, moved by as much of `step_m` as keeps the rules of flight."""
    ground = flight.scenario.airspace.ground
    for share in BACKTRACKING:
        paths = flight.paths + share * step_m
        paths[..., 2] += ground.elevation_m(paths) - ground.elevation_m(flight.paths)
        if not any(path_violations(flight.scenario, flight.ids, paths)):
            return replace(flight, paths=paths)
    return flight


def _quadratic_model(flight: Flight, uplink: Uplink, duals: Floats) -> tuple[Floats, Floats]:
    """For each UAV and slot, a shift d adds about slope . d - curvature |d|^2 to the value of its bits.

    As in eq. 32, the rate is linear in the squared distance to its own device. The slope is exact, and
    includes the interference. Differences stand in for derivatives, so any radio model will do.
    """
    scenario = flight.scenario
    radio, xy = scenario.radio, scenario.devices.xy
    weight = duals * uplink.airtime
    z = flight.paths[:, :, None, 2]
    height_m = scenario.airspace.ground.height_m(flight.paths)[:, :, None]
    nudge_m = 1e-3 * height_m.min()

    def value(shift: Floats) -> Floats:
        return (weight * replace(flight, paths=flight.paths + shift).slot_bits(uplink.tx_power_w)).sum(axis=1)

    slope = np.stack([(value(d) - value(-d)) / (2 * nudge_m) for d in nudge_m * np.eye(3)[:2]], axis=-1)

    # Each link, with its UAV a little farther out on the same bearing. Axes are UAV, slot and device.
    offset = (flight.paths[:, :, None, :2] - xy) @ [1, 1j]
    step_m2 = 0.01 * (np.abs(offset) ** 2 + height_m**2)
    farther = np.sqrt(np.abs(offset) ** 2 + step_m2) * np.exp(1j * np.angle(offset))
    far_gain = Links(scenario, at_height(xy + np.stack([farther.real, farther.imag], axis=-1), z)).gain()
    snr = flight.snr_per_w * uplink.tx_power_w
    far_snr = far_gain.swapaxes(1, 2) * uplink.tx_power_w / radio.noise_w
    lost_bps = rate_bps(radio, snr, interference(snr)) - rate_bps(radio, far_snr, interference(snr))
    lost_bits = lost_bps.clip(min=0) * scenario.mission_slots.slot_s
    return slope, (weight * lost_bits / step_m2.swapaxes(1, 2)).sum(axis=1)


def _in_range(scenario: Scenario, path: Floats, airtime: Floats, shift: Any, reach_m: float) -> Iterator[Any]:
    """A UAV stays within `range_m` of each device to which it gives `airtime` (devices, slots)."""
    device, slot = np.nonzero(airtime)
    if scenario.fleet.range_m is not None and len(slot):
        offset = path[slot, :2] - scenario.devices.xy[device]
        rise_m = path[slot, 2] - scenario.devices.positions(device)[:, 2]
        radius_m = (1 - MARGIN) * np.sqrt(np.maximum(scenario.fleet.max_range_m**2 - rise_m**2, 0))
        most_m = np.maximum(radius_m, np.linalg.norm(offset, axis=1))
        yield library("cvxpy").norm(offset / reach_m + shift[slot], axis=1) <= most_m / reach_m


def _apart(scenario: Scenario, path: Floats, other: Floats, shift: Any, reach_m: float) -> Iterator[Any]:
    """Eq. 35 for both ends of each move, about its closest approach, so that it holds all along the move."""
    separation_m = scenario.fleet.min_separation_m
    if not breaks_separation(separation_m, 0, 0, path[0, 2] - other[0, 2]):
        return
    offset = (path - other)[:, :2]
    closest = closest_approach(scenario, path, other[None])[0, :, :2]
    distance_m = np.linalg.norm(closest, axis=1)
    near = np.flatnonzero(distance_m < separation_m + 2 * reach_m)
    normal = closest[near] / distance_m[near, None]
    for end in (near, near + 1):
        aloft = (end > 0) & (end < len(path) - 1)
        room_m = (normal * offset[end]).sum(axis=1) - separation_m * (1 + MARGIN)
        yield from _half_planes(shift, end[aloft], normal[aloft], room_m[aloft] / reach_m)


def _inside(scenario: Scenario, path: Floats, shift: Any, reach_m: float) -> Iterator[Any]:
    """Keep each move on its side of a line between it and each edge of the airspace within reach."""
    level = level_airspace(scenario, float(scenario.airspace.ground.height_m(path[0])))
    path = path[:, :2]
    grown = Airspace(level.free.buffer(EDGE_M / 2, join_style="mitre"))
    edges = _segments(grown.edges.reshape(-1, 2, 2))
    moves = _segments(np.stack([path[:-1], path[1:]], axis=1))
    clearance_m = Limits.of(scenario).clearance_m
    move, edge = np.nonzero(shapely.distance(moves[:, None], edges) < reach_m + clearance_m)
    ends = shapely.get_coordinates(shapely.shortest_line(edges[edge], moves[move]))
    on_edge, on_move = ends[::2], ends[1::2]
    gap_m = np.linalg.norm(on_move - on_edge, axis=1)
    normal = (on_move - on_edge) / np.maximum(gap_m, 1e-12)[:, None]
    for end in (move, move + 1):
        room_m = (normal * (path[end] - on_edge)).sum(axis=1) - np.minimum(gap_m, clearance_m)
        yield from _half_planes(shift, end, normal, room_m / reach_m)


def _segments(ends: Floats) -> Any:
    """A geometry for each pair of `ends` (segments, 2, 2): a point, where the two are the same."""
    lines = shapely.linestrings(ends)
    return np.where(shapely.length(lines) > 1e-9, lines, shapely.points(ends[:, 0]))


def _half_planes(shift: Any, points: Ints, normal: Floats, room: Floats) -> Iterator[Any]:
    """Each of `points` may shift against its `normal` by no more than its `room`."""
    cp = library("cvxpy")
    if len(points):
        yield cp.sum(cp.multiply(normal, shift[points]), axis=1) >= -room.clip(min=0)
