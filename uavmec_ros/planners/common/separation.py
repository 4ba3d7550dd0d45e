"""Keep hovering UAVs `min_separation_m` apart. A UAV that stays on the ground is at NaN."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import ROUNDING, SLACK, Floats, Ints, Mask, at_height
from uavmec_ros.model.scenario import Scenario


def breaks_separation(separation_m: float, east_m: Any, north_m: Any, up_m: Any) -> Any:
    """Whether two UAVs with this offset between them are too close. It takes numbers or arrays.

    This is the planners' one test, which `compiled.airspace` compiles. It is stricter than the scorer's.
    """
    return (east_m * east_m + north_m * north_m + up_m * up_m) * ROUNDING < separation_m * separation_m


def too_close(scenario: Scenario, points: Floats, others: Floats) -> Mask:
    """Whether each of `points` (..., A, 3) breaks the separation from any of `others` (..., B, 3)."""
    offsets_m = (points[..., :, None, axis] - others[..., None, :, axis] for axis in range(3))
    return np.asarray(breaks_separation(scenario.fleet.min_separation_m, *offsets_m).any(axis=-1))


def close_pairs(scenario: Scenario, sites: Floats) -> Ints:
    """The pairs of `sites` (sites, 3) that cannot both have a UAV, as rows of two indices."""
    separation_m = scenario.fleet.min_separation_m
    pairs = KDTree(sites).query_pairs(separation_m, output_type="ndarray")
    return pairs[breaks_separation(separation_m, *(sites[pairs[:, 0]] - sites[pairs[:, 1]]).T)]


def ground_crowded(scenario: Scenario, positions: Floats) -> Floats:
    """`positions` (deployments, UAVs, 3), less each UAV that is too close to an earlier one."""
    positions = positions.copy()
    if scenario.fleet.min_separation_m > 0:
        for uav in range(1, positions.shape[1]):
            positions[too_close(scenario, positions[:, uav, None], positions[:, :uav])[:, 0], uav] = np.nan
    return positions


def sidestep(scenario: Scenario, wanted: Floats, others: Floats) -> Floats:
    """Each of `wanted` (deployments, 3), moved aside until it is clear of `others` (deployments, UAVs, 3).

    Rings of growing radius are tried. Where none has room, the UAV stays on the ground.
    """
    placed = wanted.copy()
    blocked = np.flatnonzero(too_close(scenario, wanted[:, None], others)[:, 0])
    placed[blocked] = np.nan
    step_m = scenario.fleet.min_separation_m * SLACK
    for ring in range(1, others.shape[1] + 2):
        if not len(blocked) or (ring - 1) * step_m > np.hypot(*np.ptp(scenario.airspace.bounds, axis=0)):
            break
        angle = np.linspace(0, 2 * np.pi, 6 * ring, endpoint=False)
        offsets = at_height(ring * step_m * np.column_stack([np.cos(angle), np.sin(angle)]), 0.0)
        spots = scenario.hover_space.nearest(wanted[blocked, None] + offsets)
        clear = ~too_close(scenario, spots, others[blocked])
        found = clear.any(axis=1)
        placed[blocked[found]] = spots[found, clear[found].argmax(axis=1)]
        blocked = blocked[~found]
    return placed
