"""Open a way through UAVs that hover in it: they step aside, and come back behind the one that passes."""

from collections.abc import Iterator

import numpy as np
import shapely

from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.trajectory import GROUND_M
from uavmec_ros.model.arrays import Floats


def pass_through(
    reservations: Reservations, uav: int, route: Route, goals: Floats, time_s: float, depth: int = 2
) -> bool:
    """Fly `route` once its blockers have left it. If that fails, nothing has changed.

    A blocker that is hemmed in has its own blockers move, to `depth`. A UAV with a goal of NaN stays.
    """
    trajectories = reservations.trajectories
    if any(trajectories[other].goal[2] < GROUND_M or np.isnan(goals[other, 0]) for other in route.blockers):
        return False
    before, detours = list(trajectories), {}
    track = shapely.LineString(_never_still(route.points))
    waiting = sorted(
        route.blockers, key=lambda other: track.project(shapely.Point(trajectories[other].goal[:2]))
    )
    pinned = np.where(np.arange(len(goals))[:, None] == uav, np.nan, goals)
    # Those nearest the start can leave first; if the start is hemmed in, the farthest; and last, by force.
    for forcing in (False, False, True)[: 3 if depth else 2]:
        for other in list(waiting):
            detours_open = _detours(reservations, other, route, track, time_s)
            for detour in (
                sorted(detours_open, key=lambda d: len(d.blockers))[:3] if forcing else detours_open
            ):
                if (forcing or not detour.blockers) and pass_through(
                    reservations, other, detour, pinned, time_s, depth - 1
                ):
                    detours[other], pinned[other] = detour, np.nan
                    waiting.remove(other)
                    break
        waiting.reverse()
    if waiting or not reservations.fly(uav, route, time_s):
        trajectories[:] = before
        return False
    for other, detour in reversed(detours.items()):
        if np.linalg.norm(detour.points[0] - goals[other]) < 1e-3:
            way_back = Route(detour.points[::-1], frozenset())
            if not reservations.obstacles(other, time_s).along(way_back.points).any():
                reservations.fly(other, way_back, time_s)
    return True


def _detours(
    reservations: Reservations, uav: int, route: Route, track: shapely.LineString, time_s: float
) -> Iterator[Route]:
    """Ways to free spots off the route. The route itself, once cleared, is one way out of a cluster."""
    fleet, here = reservations.fleet, reservations.trajectories[uav].goal
    obstacles = reservations.obstacles(uav, time_s)
    centre = np.array([*here[:2], max(here[2], fleet.altitude_m[0])])

    def spots(room: float, step: float) -> Floats:
        """Off the route, and with `room` clearances to spare from the others."""
        roomy = obstacles._replace(radius_m=obstacles.radius_m + room * fleet.clearance_m)
        free = spots_near(reservations.router.airspace, centre, step * fleet.clearance_m, roomy, rings=12)
        return free[~Obstacles.points(free, 1.05 * fleet.clearance_m).along(route.points)]

    abreast = track.interpolate(track.project(shapely.Point(here[:2])))
    via = np.vstack([route.points[:, :2], abreast.coords])
    via = via[reservations.router.airspace.contains(via)]
    # Well apart from the rest, so that it closes no gap behind it; failing that, anywhere near.
    for spot in (*spots(1.4, 1.2)[::5][:3], *spots(0.02, 0.4)[::2][:8]):
        if detour := reservations.route(uav, spot, obstacles, via):
            yield detour


def _never_still(points: Floats) -> Floats:
    """The ground track, nudged so that a vertical leg has a length, which shapely divides by."""
    track = np.vstack([points, points[-1]])[:, :2]
    return track + 1e-7 * np.arange(len(track))[:, None]
