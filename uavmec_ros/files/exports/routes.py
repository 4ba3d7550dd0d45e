"""Each UAV's flight as the few waypoints, speeds and holds that an autopilot's mission is made of."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import shapely

from uavmec_ros.files.exports.fence_fitting import clear_of_circles
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.plan import Deployment, Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.routing import Router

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
    router_for = cache(Router)  # each is slow to build, and few are needed
    endurance = Endurance(scenario, router_for(scenario.airspace))
    airspaces = _safest_first(scenario.airspace, fleet.position_error_m)
    pads = lay_out_pads(scenario)[fleet.indices(deployment.uav_ids)]
    for uav, pad, site in zip(deployment.uav_ids, pads, deployment.positions, strict=True):
        track = _track(scenario.airspace, map(router_for, airspaces), pad[:2], site[:2])
        if track is None:
            raise InputError(
                f"{uav} has no way through the airspace from its pad to its site", ("fleet", "pads")
            )
        flight_s = endurance.flight_s(pad, site) + endurance.flight_s(site, pad)
        most_s = math.floor(float(endurance.left_s(np.ones(()))) - flight_s)
        if most_s <= 0 or (loiter_s or 0) > most_s:
            cause = f"lets {uav} stay {max(most_s, 0)} s at its site, after {flight_s:.0f} s there and back"
            advice = "; ask for a shorter --loiter" if most_s > 0 else "; give a larger one, or a nearer pad"
            raise InputError(cause + advice, ("fleet", "battery"))
        way = [Waypoint(np.append(xy, site[2]), fleet.max_speed_mps) for xy in track[:-1]]
        yield Sortie(uav, [*way, Waypoint(site, fleet.max_speed_mps, loiter_s or most_s), *way[::-1]])


def _safest_first(airspace: Airspace, margin_m: float) -> list[Airspace]:
    """Where to look for a route: `margin_m` clear of the fence's circles, then of the edge, then anywhere."""
    rounded = clear_of_circles(airspace, margin_m)
    airspaces = [] if rounded is None else [rounded]
    with suppress(InputError):  # the airspace is too narrow for the margin
        airspaces.append(airspace.shrunk(margin_m))
    return [*airspaces, airspace]


def _track(airspace: Airspace, routers: Iterable[Router], pad: Floats, site: Floats) -> Floats | None:
    """By the first router that has a way. The pad and the site may lie outside its margin."""
    for router in routers:
        if (inner := router.route(*router.airspace.nearest([pad, site]))) is not None:
            track = np.vstack([pad, inner, site])
            if airspace.covers(track[:-1], track[1:]).all():
                return track[np.append(True, np.linalg.norm(np.diff(track, axis=0), axis=1) > 1e-6)]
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
        yield Sortie(uav, waypoints)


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
