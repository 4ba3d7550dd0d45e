"""Open a way through UAVs that hover in it: they step aside, and come back behind the one that passes.

The choices made here decide whether a way is found, but never whether UAVs keep apart: `authority` does.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.trajectory import SAME_PLACE_M
from uavmec_ros.model.arrays import Floats

PUSH_DEPTH = 2
"""A blocker may push its own blockers aside, and they theirs, this many times over."""
PUSHES_TRIED = 3
"""How many of a blocker's detours are tried with pushing. Each is a search of its own."""
OFF_ROUTE = 1.05
"""In clearances: how far from the route a blocker waits. A little over 1, so that the route is free."""
RINGS = 12
"""A place to wait is looked for on this many rings round the blocker."""
NUDGE_M = 1e-7
"""Added between the points of a ground track, since shapely divides by the length of each leg."""


def pass_through(
    reservations: Reservations, uav: int, route: Route, goals: Floats, depth: int = PUSH_DEPTH
) -> bool:
    """Move the route's blockers aside, fly `uav` along it, and bring the blockers back.

    Args:
        reservations: The flights that are booked, to which these are appended.
        uav: The UAV that passes.
        route: Its way, from where its last flight ends.
        goals: Where each UAV belongs, shape (UAVs, 3). A UAV whose goal is NaN is never moved.
        depth: How many times over a blocker that is hemmed in may push others aside.

    Returns:
        Whether `uav` now has the flight. If not, nothing is booked. If so, a blocker may be left
        where it stepped aside, for the caller to route on.
    """
    if not all(_may_move(reservations, blocker, goals) for blocker in route.blockers):
        return False
    before = reservations.snapshot()
    detours = _clear_route(reservations, uav, route, goals, depth)
    if detours.keys() != route.blockers or not reservations.book(uav, route):
        reservations.restore(before)
        return False
    for blocker, detour in reversed(detours.items()):  # the last one out is the first one back
        left_its_goal = np.linalg.norm(detour.points[0] - goals[blocker]) < SAME_PLACE_M
        if left_its_goal:
            _fly_back(reservations, blocker, detour)
    return True


def _may_move(reservations: Reservations, uav: int, goals: Floats) -> bool:
    """A UAV does not take off to make way, nor move when it is lost or is to stay put."""
    aloft = reservations.ground.aloft(reservations.ends[uav])
    return bool(aloft and uav not in reservations.keep_out and not np.isnan(goals[uav, 0]))


def _clear_route(
    reservations: Reservations, uav: int, route: Route, goals: Floats, depth: int
) -> dict[int, Route]:
    """Move as many blockers off the route as can be. Returns the detour of each, in the order they left."""
    track = _ground_track(route)
    nearest_first = sorted(
        route.blockers,
        key=lambda blocker: track.project(shapely.Point(reservations.ends[blocker][:2])),
    )
    detours: dict[int, Route] = {}

    # Each that leaves may open the way for the next, so sweep along the route and then back.
    for blocker in [*nearest_first, *reversed(nearest_first)]:
        if blocker in detours:
            continue
        for detour in _detours(reservations, blocker, route):
            if not detour.blockers and reservations.book(blocker, detour):
                detours[blocker] = detour
                break
    if depth == 0:
        return detours

    # The rest are hemmed in. They push others aside, but not `uav`, nor any that has made way for it.
    for blocker in nearest_first:
        if blocker in detours:
            continue
        movable_goals = goals.copy()
        movable_goals[[uav, *detours]] = np.nan
        easiest = sorted(_detours(reservations, blocker, route), key=lambda way: len(way.blockers))
        for detour in easiest[:PUSHES_TRIED]:
            if pass_through(reservations, blocker, detour, movable_goals, depth - 1):
                detours[blocker] = detour
                break
    return detours


def _fly_back(reservations: Reservations, uav: int, detour: Route) -> None:
    """Retrace a detour, unless another UAV now stays on it."""
    reservations.book(uav, Route(detour.points[::-1], blockers=frozenset()))


def _detours(reservations: Reservations, blocker: int, route: Route) -> Iterator[Route]:
    """Routes for `blocker` to free spots off `route`, the best spots first. They may have blockers too."""
    fleet = reservations.fleet
    corridor = reservations.corridor
    obstacles = reservations.obstacles(blocker)
    here = reservations.ends[blocker]
    centre = corridor.raised(here)

    def spots(spare_room: float, ring_step: float, every: int, most: int) -> Floats:
        """Free spots, nearest first. Lengths are in clearances; `every` thins out near neighbours."""
        grown = obstacles._replace(radius_m=obstacles.radius_m + spare_room * fleet.clearance_m)
        free = spots_near(corridor, centre, ring_step * fleet.clearance_m, grown, RINGS)
        on_route = Obstacles.points(free, OFF_ROUTE * fleet.clearance_m).along(route.points)
        return free[~on_route][::every][:most]

    # With over a clearance to spare, others can pass on every side, so the blocker closes no gap.
    roomy = spots(spare_room=1.4, ring_step=1.2, every=5, most=3)
    # Failing that, anywhere near where it just fits.
    tight = spots(spare_room=0.02, ring_step=0.4, every=2, most=8)

    # The route itself, once cleared, is one way out of a cluster.
    track = _ground_track(route)
    abreast = track.interpolate(track.project(shapely.Point(here[:2])))
    via = np.vstack([route.points[:, :2], abreast.coords])
    via = via[corridor.outline.contains(via)]
    for spot in (*roomy, *tight):
        detour = reservations.route(blocker, spot, obstacles, via)
        if detour is not None:
            yield detour


def _ground_track(route: Route) -> shapely.LineString:
    """The route as seen from above. Even a vertical leg, or a route of one point, has some length."""
    xy = np.vstack([route.points, route.points[-1]])[:, :2]
    return shapely.LineString(xy + NUDGE_M * np.arange(len(xy))[:, None])
