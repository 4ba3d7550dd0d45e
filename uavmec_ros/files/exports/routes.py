"""Each UAV's flight as the few waypoints, speeds and holds that an autopilot's mission is made of."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from uavmec_ros.files.exports.fence_fitting import clear_of_circles
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.transit import shrunk, transit_corridor
from uavmec_ros.model.arrays import Floats, without_repeats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.plan import Deployment, Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace

TOLERANCE_M = 0.5
"""A mission's point is dropped if a steady leg passes this near to it at the right time."""
CRAWL_MPS = 0.2
"""A slower leg is flown at once, and its time is spent at its end."""


@dataclass(frozen=True, eq=False)
class Waypoint:
    """Fly to `position` at `speed_mps`, and stay for `hold_s`."""

    position: Floats
    speed_mps: float
    hold_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Sortie:
    """The first and last waypoints are above the UAV's pad."""

    uav: str
    waypoints: list[Waypoint]
    pad_z: float = 0.0

    @property
    def track(self) -> Floats:
        return np.array([waypoint.position[:2] for waypoint in self.waypoints])

    @property
    def route(self) -> shapely.LineString:
        """The track as a line, which has no length if the UAV stays over its pad."""
        return shapely.LineString([*self.track, self.track[-1]])


def hovering_sorties(scenario: Scenario, deployment: Deployment, loiter_s: float | None) -> Iterator[Sortie]:
    """Out, a stay of `loiter_s` or as long as a full battery allows, and back the same way."""
    fleet = scenario.fleet
    endurance = Endurance(scenario)
    airspaces = _safest_first(scenario)
    pads = lay_out_pads(scenario)[fleet.indices(deployment.uav_ids)]
    for uav, pad, site in zip(deployment.uav_ids, pads, deployment.positions, strict=True):
        route = _route(scenario, airspaces, pad, site)
        if route is None:
            raise InputError(
                f"{uav} has no way through the airspace from its pad to its site", ("fleet", "pads")
            )
        flight_s = fly_through(fleet, 0.0, np.vstack([route, route[-2::-1]])).end_s
        most_s = math.floor(float(endurance.left_s(np.ones(()))) - flight_s)
        if most_s <= 0 or (loiter_s or 0) > most_s:
            cause = f"lets {uav} stay {max(most_s, 0)} s at its site, after {flight_s:.0f} s there and back"
            advice = "; ask for a shorter --loiter" if most_s > 0 else "; give a larger one, or a nearer pad"
            raise InputError(cause + advice, ("fleet", "battery"))
        way = [Waypoint(point, fleet.max_speed_mps) for point in route[1:-1]]
        yield Sortie(uav, [*way, Waypoint(site, fleet.max_speed_mps, loiter_s or most_s), *way[::-1]], pad[2])


def fenced_airspace(scenario: Scenario) -> Airspace:
    """What a geofence can hold, which has no heights: the area, less the zones that no route passes."""
    return transit_corridor(scenario.fleet, scenario.airspace).fence


def _safest_first(scenario: Scenario) -> list[Airspace]:
    """Where to look for a route: a margin clear of the fence's circles, then of the edge, then anywhere."""
    airspace, margin_m = scenario.airspace, scenario.fleet.position_error_m
    rounded = clear_of_circles(fenced_airspace(scenario), margin_m)
    airspaces = []
    with suppress(InputError):  # the airspace is too narrow for the margin
        inner = shrunk(airspace, margin_m)
        if rounded is not None:
            airspaces.append(rounded if airspace.is_open else replace(inner, area=rounded.free))
        airspaces.append(inner)
    return [*airspaces, airspace]


def _route(scenario: Scenario, airspaces: list[Airspace], pad: Floats, site: Floats) -> Floats | None:
    """In the first airspace that has a way. The pad and the site may lie outside its margin."""
    for airspace in airspaces:
        route = transit_corridor(scenario.fleet, airspace).route(pad, site)
        if route is not None and scenario.airspace.covers(route[:-1], route[1:]).all():
            return without_repeats(route, 1e-6)
    return None


def mission_sorties(scenario: Scenario, mission: Mission) -> Iterator[Sortie]:
    slot_s, top_mps = scenario.mission_slots.slot_s, scenario.fleet.max_speed_mps
    for uav, path in zip(mission.uav_ids, mission.paths, strict=True):
        waypoints = [Waypoint(path[0], top_mps)]
        for first, last in pairwise(_key_slots(scenario.airspace, path)):
            time_s = (last - first) * slot_s
            speed_mps = float(np.linalg.norm(path[last, :2] - path[first, :2])) / time_s
            if speed_mps < CRAWL_MPS:
                waypoints.append(Waypoint(path[last], waypoints[-1].speed_mps, time_s))
            else:
                waypoints.append(Waypoint(path[last], min(speed_mps, top_mps)))
        yield Sortie(uav, waypoints, float(scenario.airspace.ground.elevation_m(path[0])))


def _key_slots(airspace: Airspace, path: Floats) -> list[int]:
    """Douglas and Peucker's simplification, in time as well as space, with no short cut through a zone."""
    kept, ends = [0], [len(path) - 1]
    while ends:
        first, last = kept[-1], ends[-1]
        steady = np.linspace(path[first], path[last], last - first + 1)
        error_m = np.linalg.norm(path[first : last + 1] - steady, axis=1)[1:-1]
        if len(error_m) and (error_m.max() > TOLERANCE_M or not airspace.covers(path[first], path[last])):
            ends.append(first + 1 + int(error_m.argmax()))
        else:
            kept.append(ends.pop())
    return kept
