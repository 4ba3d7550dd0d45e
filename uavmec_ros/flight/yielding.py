"""Open a way through UAVs that hover in it: they step aside, and come back behind the one that passes."""

import numpy as np
import shapely

from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.trajectory import GROUND_M
from uavmec_ros.model.arrays import Floats


def pass_through(
    reservations: Reservations, uav: int, route: Route, goals: Floats, time_s: float
) -> list[int] | None:
    """Fly `route` once its blockers have left it. Returns those who moved, or None with nothing changed.

    UAVs that are parked, or that have no goal because they were told to hold, do not move.
    """
    trajectories = reservations.trajectories
    if any(trajectories[other].goal[2] < GROUND_M or np.isnan(goals[other, 0]) for other in route.blockers):
        return None
    before, detours = list(trajectories), {}
    track = shapely.LineString(np.vstack([route.points, route.points[-1]])[:, :2])
    waiting = sorted(
        route.blockers, key=lambda other: track.project(shapely.Point(trajectories[other].goal[:2]))
    )
    for _ in range(2):  # those nearest the start can leave first; if the start is hemmed in, the farthest
        for other in list(waiting):
            if detour := _step_aside(reservations, other, route, track, time_s):
                detours[other] = detour
                waiting.remove(other)
        waiting.reverse()
    if waiting or not reservations.fly(uav, route, time_s):
        trajectories[:] = before
        return None
    for other, detour in reversed(detours.items()):
        if np.linalg.norm(detour.points[0] - goals[other]) < 1e-3:
            way_back = Route(detour.points[::-1], frozenset())
            if not reservations.obstacles(other, time_s).along(way_back.points).any():
                reservations.fly(other, way_back, time_s)
    return list(detours)


def _step_aside(
    reservations: Reservations, uav: int, route: Route, track: shapely.LineString, time_s: float
) -> Route | None:
    """Fly to a free spot off the route. The route itself, once cleared, is one way out of a cluster."""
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
        detour = reservations.route(uav, spot, obstacles, via)
        if detour is not None and not detour.blockers and reservations.fly(uav, detour, time_s):
            return detour
    return None
