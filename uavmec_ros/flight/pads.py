"""Where the UAVs stand before take-off."""

import dataclasses
import math
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from uavmec_ros.flight.margins import HORIZONTAL_WANDER
from uavmec_ros.flight.open_ground import OpenGround
from uavmec_ros.flight.transit import flight_corridor, transit_corridor
from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import AIRFRAME_M, Fleet
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.corridor import Corridor
from uavmec_ros.model.site.ground import Ground

GRID_SPACING = 1.25
"""In clearances. Over 1, so that neighbours on a grid of pads can take off and land at the same time."""
STEEPEST_PAD = 0.2
"""In metres a metre. Pads are laid out on steeper ground only if there is no other."""
PLACES_COUNTED = 2000
MAX_GRID_REACH = 256
"""In steps of the grid: the farthest that open ground is looked for."""


def least_pad_gap_m(fleet: Fleet) -> float:
    """How far apart pads must be, for a UAV that wanders over one to keep its separation from the next."""
    return fleet.min_separation_m + HORIZONTAL_WANDER * fleet.position_error_m


def lay_out_pads(scenario: Scenario) -> Floats:
    """Each UAV's `[x, y, z]`: the scenario's own, or a grid on open ground round one pad or the middle."""
    fleet = scenario.fleet
    if not scenario.objective.hovers:
        pads = scenario.mission_pads
    elif fleet.pads is not None and len(fleet.pads) == fleet.size:
        pads = np.array(fleet.pads)
    else:
        pads = _grid(scenario)
    least_m = least_pad_gap_m(fleet)
    gap_m = pdist(pads).min(initial=np.inf)
    if not scenario.idealised and gap_m * SLACK < least_m:
        cause = f"two are {gap_m:.3g} m apart; min_separation_m and position_error_m call for {least_m:.3g} m"
        raise InputError(cause, ("fleet", "pads"))
    return scenario.airspace.ground.beneath(pads)


def within_reach(scenario: Scenario, pads: Floats) -> Scenario:
    """`scenario`, less the parts of its airspace to which no UAV can fly from one of `pads`."""
    airspace = scenario.airspace.kept_to(transit_corridor(scenario.fleet, scenario.airspace).outline, pads)
    return scenario if airspace is scenario.airspace else dataclasses.replace(scenario, airspace=airspace)


def cut_off_note(whole: Scenario, reachable: Scenario) -> str | None:
    """Which devices lie in the parts that `within_reach` has left out, if any do."""
    xy = whole.devices.xy
    cut_off = whole.airspace.at_any_height.contains(xy) & ~reachable.airspace.at_any_height.contains(xy)
    if not cut_off.any():
        return None
    return (
        f"{cut_off.sum()} devices are cut off from the pads, so no UAV is planned over them "
        f"({whole.devices.named(cut_off)}); list a pad for each UAV in fleet.pads, with some on their side"
    )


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


def _grid(scenario: Scenario) -> Floats:
    """The points of a square grid that are nearest to its centre and fit to be pads, one for each UAV."""
    fleet, airspace = scenario.fleet, scenario.airspace
    corridor = flight_corridor(scenario)
    part = _home_part(scenario, corridor)
    centre = (
        airspace.at_any_height.nearest(airspace.bounds.mean(axis=0))
        if fleet.pads is None
        else np.array(fleet.pads[0])
    )
    if len(shapely.get_parts(corridor.outline.free)) > 1:
        centre = part.nearest(centre)
    spacing_m = GRID_SPACING * fleet.clearance_m
    reach = 4 * math.isqrt(fleet.size) + 8  # in steps; far more than it needs, since zones may cover most
    while True:
        steps = np.arange(-reach, reach + 1) * spacing_m
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        points = centre + offsets[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")]
        points = points[part.contains(points) & OpenGround(corridor).holds(points)]
        steep = _slope(airspace.ground, points) > STEEPEST_PAD
        if (
            np.sum(~steep) >= fleet.size
            or reach >= MAX_GRID_REACH
            or steps[-1] > np.ptp(part.bounds, axis=0).max()
        ):
            break
        reach *= 2
    if len(points) < fleet.size:
        cause = f"there is no room for {fleet.size} pads {spacing_m:g} m apart; list them"
        raise InputError(cause, ("fleet", "pads"))
    return np.asarray(points[np.argsort(steep, kind="stable")[: fleet.size]])


def _home_part(scenario: Scenario, corridor: Corridor) -> Airspace:
    """Of a corridor in pieces: the one with the scenario's pad, or else nearest to the most devices."""
    parts = shapely.get_parts(corridor.outline.free)
    if len(parts) == 1:
        return corridor.outline
    places = scenario.devices.xy if scenario.trace is None else scenario.trace.xy
    if scenario.fleet.pads is not None:
        places = np.array(scenario.fleet.pads)
    places = places[:: len(places) // PLACES_COUNTED + 1]
    _, nearest = shapely.STRtree(parts).query_nearest(shapely.points(places), all_matches=False)
    return Airspace(parts[np.lexsort((shapely.area(parts), np.bincount(nearest, minlength=len(parts))))[-1]])


def _slope(ground: Ground, xy: Floats) -> Floats:
    east, north = (ground.elevation_m(xy + step) - ground.elevation_m(xy - step) for step in np.eye(2))
    return np.hypot(east, north) / 2
