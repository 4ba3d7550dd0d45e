"""Which UAVs to send, where they were, and how to keep them apart.

Where a function takes a population of deployments, a UAV that stays on the ground is at NaN.
"""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Scenario


def fastest_uavs(scenario: Scenario) -> Ints:
    """The fleet by falling CPU speed, cut to one UAV for each device."""
    return np.argsort(-scenario.fleet.cpus_hz, kind="stable")[: len(scenario.devices)]


def previous_positions(scenario: Scenario, uavs: Ints, previous: Plan | None) -> tuple[Ints, Floats]:
    """The places in `uavs` of those that `previous` deployed, and their positions in today's airspace."""
    hovering = {}
    if previous is not None and isinstance(previous.solution, Deployment):
        hovering = dict(zip(previous.solution.uav_ids, previous.solution.positions, strict=True))
    ids = scenario.fleet.ids
    found = {place: hovering[ids[uav]] for place, uav in enumerate(uavs) if ids[uav] in hovering}
    positions = scenario.airspace.nearest(np.reshape(list(found.values()), (-1, 3)))
    positions[:, 2] = positions[:, 2].clip(*scenario.fleet.altitude_m)
    return np.array(list(found), np.intp), positions


def at_height(xy: Floats, height_m: Floats | float) -> Floats:
    """`[x, y, z]` on the last axis."""
    return np.stack(np.broadcast_arrays(xy[..., 0], xy[..., 1], height_m), axis=-1)


def too_close(scenario: Scenario, points: Floats, others: Floats) -> Mask:
    """Whether each of `points` (..., A, 3) breaks the separation from any of `others` (..., B, 3)."""
    squared = sum((points[..., :, None, axis] - others[..., None, :, axis]) ** 2 for axis in range(3))
    return np.asarray(np.any(squared < scenario.fleet.min_separation_m**2, axis=-1))


def ground_crowded(scenario: Scenario, positions: Floats) -> Floats:
    """`positions` (deployments, UAVs, 3), less each UAV that is too close to an earlier one."""
    positions = positions.copy()
    if scenario.fleet.min_separation_m > 0:
        for uav in range(1, positions.shape[1]):
            positions[too_close(scenario, positions[:, uav, None], positions[:, :uav])[:, 0], uav] = np.nan
    return positions


def sidestep(scenario: Scenario, wanted: Floats, others: Floats) -> Floats:
    """Each of `wanted` (deployments, 3), moved level until it is clear of `others` (deployments, UAVs, 3).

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
        spots = scenario.airspace.nearest(wanted[blocked, None] + offsets)
        clear = ~too_close(scenario, spots, others[blocked])
        found = clear.any(axis=1)
        placed[blocked[found]] = spots[found, clear[found].argmax(axis=1)]
        blocked = blocked[~found]
    return placed
