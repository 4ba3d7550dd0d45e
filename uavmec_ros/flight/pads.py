"""Where the UAVs stand before take-off."""

import math
from itertools import combinations

import numpy as np
from scipy.spatial.distance import pdist

from uavmec_ros.flight.margins import HORIZONTAL_WANDER
from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import AIRFRAME_M, Fleet
from uavmec_ros.model.scenario import Scenario

GRID_SPACING = 1.25
"""In clearances. Over 1, so that neighbours on a grid of pads can take off and land at the same time."""


def least_pad_gap_m(fleet: Fleet) -> float:
    """How far apart pads must be, for a UAV that wanders over one to keep its separation from the next."""
    return fleet.min_separation_m + HORIZONTAL_WANDER * fleet.position_error_m


def lay_out_pads(scenario: Scenario) -> Floats:
    """One `[x, y, 0]` for each UAV: the scenario's own, or a grid round its one pad or its middle."""
    fleet = scenario.fleet
    airspace = scenario.airspace
    if not scenario.objective.hovers:
        pads = scenario.mission_pads
    elif fleet.pads is not None and len(fleet.pads) == fleet.size:
        pads = np.array(fleet.pads)
    else:
        middle = airspace.nearest(airspace.bounds.mean(axis=0))
        pads = _grid(scenario, middle if fleet.pads is None else np.array(fleet.pads[0]))
    least_m = least_pad_gap_m(fleet)
    gap_m = pdist(pads).min(initial=np.inf)
    if not scenario.idealised and gap_m * SLACK < least_m:
        cause = f"two are {gap_m:.3g} m apart; min_separation_m and position_error_m call for {least_m:.3g} m"
        raise InputError(cause, ("fleet", "pads"))
    return np.column_stack([pads, np.zeros(fleet.size)])


def misplaced(scenario: Scenario, parked: dict[str, Floats]) -> list[str]:
    """A line for each real vehicle that stands outside the airspace, and each pair that is too close."""
    inside = {uav: pad for uav, pad in parked.items() if scenario.airspace.contains(pad)}
    least_m = max(least_pad_gap_m(scenario.fleet), AIRFRAME_M)  # real airframes must not touch
    return [
        *(f"{uav}: it stands outside the airspace; check `origin`" for uav in parked if uav not in inside),
        *(
            f"{a} and {b} stand less than {least_m:.3g} m apart"
            for a, b in combinations(inside, 2)
            if np.linalg.norm(inside[a] - inside[b]) < least_m
        ),
    ]


def _grid(scenario: Scenario, centre: Floats) -> Floats:
    """The points of a square grid that are in the airspace and nearest to `centre`, one for each UAV."""
    airspace = scenario.airspace.shrunk(scenario.fleet.position_error_m)
    size = scenario.fleet.size
    spacing_m = GRID_SPACING * scenario.fleet.clearance_m
    reach = 4 * math.isqrt(size) + 8  # in steps; far more than the fleet needs, since zones may cover most
    steps = np.arange(-reach, reach + 1) * spacing_m
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    points = centre + offsets[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")]
    points = points[airspace.contains(points)]
    if len(points) < size:
        raise InputError(
            f"there is no room for {size} pads {spacing_m:g} m apart; list them", ("fleet", "pads")
        )
    return np.asarray(points[:size])
