"""Spiral placement, as Wang et al. describe it in section VI: cover the crowd from its edge inward."""

from dataclasses import dataclass

import numpy as np
import shapely

from uavmec_ros.model.arrays import SLACK, Floats, ground_distance_m
from uavmec_ros.model.links import Links
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, positive, setting
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.common.separation import sidestep
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.most_served.admission import admit, serve_from_stations


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    radius_m: float = setting(positive, 200.0, doc="Radius that a UAV covers on the ground, if in range.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    fleet, devices = scenario.fleet, scenario.devices
    uavs = fastest_uavs(scenario)
    height_m = fleet.altitude_m[0]
    radius_m = min(options.radius_m, np.sqrt(fleet.max_range_m**2 - height_m**2))
    station = serve_from_stations(scenario)
    server = np.where(station == UNSERVED, UNSERVED, len(uavs) + station)
    nearest = Links(scenario, scenario.hover_space.above(devices.xy, height_m))
    cpu_needed_hz = devices.cycles / (devices.deadline_s - nearest.usable_upload_s(SLACK)).clip(min=1e-100)
    waiting = (server == UNSERVED) & (nearest.ground_m <= radius_m)
    positions = np.full((len(uavs), 3), np.nan)
    sent = 0
    bearing = search.rng.uniform(0, 2 * np.pi)
    search.record(np.sum(server != UNSERVED))

    while sent < len(uavs) and not (search.expired and len(search.history) > 1):
        cpu_hz = fleet.cpus_hz[uavs[sent]]
        waiting &= cpu_needed_hz <= cpu_hz
        if not waiting.any():
            break
        first, centre, bearing = _next_disc(devices.xy[waiting], bearing, radius_m / SLACK)
        for spot in (centre, first):  # the centre may be closed to UAVs, or too far for a tight deadline
            wanted = scenario.hover_space.above(spot[None], height_m)
            position = sidestep(scenario, wanted, positions[None, :sent])[0]
            covered = np.flatnonzero(waiting & (ground_distance_m(devices.xy, position) <= radius_m))
            taken = admit(scenario, position, cpu_hz, covered, fleet.max_range_m)[: fleet.device_limit]
            if len(taken):
                server[taken] = sent
                waiting[taken] = False
                positions[sent] = position
                sent += 1
                break
        else:  # other UAVs leave no room here
            waiting &= ground_distance_m(devices.xy, first) > fleet.min_separation_m / 2
        search.record(np.sum(server != UNSERVED))
    return Deployment.of(scenario, uavs, positions, server)


def _next_disc(xy: Floats, bearing: float, radius_m: float) -> tuple[Floats, Floats, float]:
    """The next boundary device counterclockwise from `bearing`, a centre that covers it, and its bearing.

    The disc takes in as many boundary devices as it can, and then inner ones.
    """
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))
    boundary = shapely.get_coordinates(hull)
    east, north = (boundary - shapely.get_coordinates(hull.centroid)).T
    turn = (np.arctan2(north, east) - bearing) % (2 * np.pi)
    first = centre = boundary[turn.argmin()]
    covered = first[None]
    for others in (boundary, xy):
        others = others[ground_distance_m(others, first) <= 2 * radius_m]
        covered, centre = _extend(covered, centre, others, radius_m)
    return first, centre, bearing + turn.min()


def _extend(covered: Floats, centre: Floats, others: Floats, radius_m: float) -> tuple[Floats, Floats]:
    """Add the nearest of `others` for as long as the 1-centre of all is within `radius_m` of each."""
    while True:
        distance_m = ground_distance_m(others, centre)
        inside = distance_m <= radius_m
        covered = np.vstack([covered, others[inside]])
        others = others[~inside]
        if not len(others):
            break
        nearest = distance_m[~inside].argmin()
        wider = np.vstack([covered, others[nearest]])
        centre = _one_centre(wider)
        if ground_distance_m(wider, centre).max() > radius_m:
            break
        covered = wider
        others = np.delete(others, nearest, axis=0)
    return covered, _one_centre(covered)


def _one_centre(xy: Floats) -> Floats:
    if not np.ptp(xy, axis=0).any():
        return xy[0]
    circle = shapely.minimum_bounding_circle(shapely.linestrings(xy))
    return np.reshape(circle.bounds, (2, 2)).mean(axis=0)


PLANNER = Planner("spiral", Objective.MOST_SERVED, propose, Options)
