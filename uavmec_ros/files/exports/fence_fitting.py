"""Fit the airspace into the few fence items that PX4 stores, giving up only ground that no route needs."""

import heapq
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uavmec_ros.files.exports.fence import (
    MAX_ITEMS,
    Fence,
    Outline,
    circle_around,
    circle_within,
    exact_fence,
)
from uavmec_ros.files.exports.fence_corners import without_a_corner
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.airspace import EDGE_M, Airspace
from uavmec_ros.model.site.shapes import polygons

LEAST_MARGIN_M = 0.1
"""Even an ideal vehicle gets this much, since MAVLink rounds waypoints and corners to about a centimetre."""
NARROWEST_CORRIDOR = 1.25
"""In margins, to each side of a route. Over 1, since a corridor's bends are cut to a few corners."""

MayLose = Callable[[BaseGeometry], bool]
"""Whether a piece of ground may be fenced off."""


def fit_fences(
    airspace: Airspace, routes: Mapping[str, shapely.LineString], margin_m: float
) -> dict[str, Fence]:
    """A fence of at most MAX_ITEMS for each UAV, which holds its route and allows nothing but airspace.

    The first of these that fits is used. None gives up ground within `margin_m` of a route.

    1. The airspace itself, with circles for what is round.
    2. One simplified fence for all the UAVs.
    3. A simplified fence for each UAV, within ever narrower corridors along its route.

    A UAV for which all fail gets the third with half the margin. If that fails too, InputError is raised.
    """
    margin_m = max(margin_m, LEAST_MARGIN_M)
    every_route = shapely.MultiLineString(list(routes.values()))
    whole = _with_circles(exact_fence(airspace), _clear_of(every_route, margin_m))
    shared = whole if whole.items <= MAX_ITEMS else _simplified(airspace.free, every_route, margin_m)
    if shared is not None:
        return dict.fromkeys(routes, shared)
    return {uav: _own_fence(airspace, uav, route, margin_m) for uav, route in routes.items()}


def clear_of_circles(airspace: Airspace, margin_m: float) -> Airspace | None:
    """Where a route leaves room for all that is round to become a circle. None if there is no such place."""
    fence = _with_circles(exact_fence(airspace), lambda _: True)
    if not fence.circles:
        return None
    try:
        return Airspace(fence.allowed).shrunk(max(margin_m, LEAST_MARGIN_M))
    except InputError:
        return None


def _own_fence(airspace: Airspace, uav: str, route: shapely.LineString, margin_m: float) -> Fence:
    for kept_m in (margin_m, margin_m / 2):
        for region in _corridors(airspace, route, NARROWEST_CORRIDOR * kept_m):
            if fence := _simplified(region, route, kept_m):
                return fence
    cause = (
        f"the route of {uav} passes too many corners for a fence of the {MAX_ITEMS} items that PX4 stores; "
        "draw the zones and the area along it with fewer corners, or give it a nearer pad"
    )
    raise InputError(cause, ("no_fly" if airspace.no_fly else "area",))


def _corridors(airspace: Airspace, route: shapely.LineString, narrowest_m: float) -> Iterator[BaseGeometry]:
    """The whole airspace, and then its part within a distance of `route` that halves each time."""
    yield airspace.free
    legs = shapely.linestrings(_legs(route))  # GEOS 3.11 leaves holes in the buffer of a route out and back
    west, south, east, north = airspace.free.bounds
    reach_m = max(east - west, north - south) / 2
    while reach_m > narrowest_m:
        reach_m = max(reach_m / 2, narrowest_m)
        corridor = shapely.union_all(shapely.buffer(legs, reach_m, quad_segs=2))
        yield airspace.free.intersection(corridor)


def _legs(routes: BaseGeometry) -> Floats:
    """The start and the end of every straight leg, shape (legs, 2, 2)."""
    points, route = shapely.get_coordinates(shapely.get_parts(routes), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[route[:-1] == route[1:]]


def _clear_of(routes: BaseGeometry, margin_m: float) -> MayLose:
    return lambda ground: routes.distance(ground) >= margin_m - EDGE_M


def _with_circles(fence: Fence, may_lose: MayLose) -> Fence:
    """Each round polygon becomes a circle, unless the rim that this takes is needed."""
    inclusion = fence.inclusion
    if inclusion.is_round:
        circle = circle_within(inclusion.shape)
        if may_lose(inclusion.shape.difference(circle.shape)):
            inclusion = circle
    exclusions = list(fence.exclusions)
    for index, exclusion in enumerate(exclusions):
        if exclusion.is_round:
            circle = circle_around(exclusion.shape)
            if may_lose(circle.shape):
                exclusions[index] = circle
    return Fence(inclusion, tuple(exclusions))


def _simplified(region: BaseGeometry, routes: BaseGeometry, margin_m: float) -> Fence | None:
    """A fence inside `region` that fits and holds the routes, or None."""
    used = [part for part in polygons(region) if part.distance(routes) <= EDGE_M]
    may_lose = _clear_of(routes, margin_m)
    whole = _with_circles(exact_fence(Airspace(shapely.MultiPolygon(used))), may_lose)
    fence = _cut_down(whole, may_lose)
    if fence is None:
        return None
    legs = _legs(routes)
    holds_the_routes = Airspace(fence.allowed).covers(legs[:, 0], legs[:, 1]).all()
    return fence if holds_the_routes else None


def _cut_down(fence: Fence, may_lose: MayLose) -> Fence | None:
    """`fence` with at most MAX_ITEMS, or None.

    Greedy: the step that loses the least ground for each item that it saves is taken, again and again. A step
    takes a corner from a polygon, or puts a circle in place of an exclusion.
    """
    if len(fence.outlines) > MAX_ITEMS:
        return None
    outlines, items = list(fence.outlines), fence.items
    circles = [None, *(circle_around(exclusion.shape) for exclusion in fence.exclusions)]
    circles = [circle if circle and may_lose(circle.shape) else None for circle in circles]
    steps: list[tuple[float, int, Outline]] = []  # a heap, with at most one step for each outline

    def offer_step(index: int) -> None:
        outline = outlines[index]
        if outline.circle:
            return
        polygon = without_a_corner(outline.shape, inclusion=index == 0, may_lose=may_lose)
        options = [None if polygon is None else Outline(polygon), circles[index]]
        costs = {option: _cost_m2(outline, option, inclusion=index == 0) for option in options if option}
        if costs:
            best = min(costs, key=costs.__getitem__)
            heapq.heappush(steps, (costs[best], index, best))

    for index in range(len(outlines)):
        offer_step(index)
    while items > MAX_ITEMS and steps:
        _, index, simpler = heapq.heappop(steps)
        items -= outlines[index].items - simpler.items
        outlines[index] = simpler
        offer_step(index)
    return Fence(outlines[0], tuple(outlines[1:])) if items <= MAX_ITEMS else None


def _cost_m2(outline: Outline, simpler: Outline, inclusion: bool) -> float:
    """The ground that is lost for each item that is saved."""
    growth_m2 = simpler.shape.area - outline.shape.area
    lost_m2 = -growth_m2 if inclusion else growth_m2
    return lost_m2 / (outline.items - simpler.items)
