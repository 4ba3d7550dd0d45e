"""Find a free place that a UAV has a way to."""

import numpy as np

from uavmec_ros.flight.legs import stopped
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.open_ground import open_ground
from uavmec_ros.flight.reservations import NOWHERE
from uavmec_ros.flight.roadmap import HEXAGON, find_route
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.model.arrays import Floats

RING_STEP = 0.55
"""In clearances: the distance between the rings on which a place is looked for."""
RINGS = 12
"""With that step, the search reaches over six clearances out."""
LANDING_SPOTS = 1500
"""In a real site, a place to land is looked for among this many of the nearest on open ground."""
PLACES_TRIED = 6
"""The most places to which a route is looked for. Each is a clearance from those before."""
STRAYED_SHARE = 1 / 3
"""Of the position error: how far off open ground a UAV may land, if it can get nowhere else."""


def stopping_point(traffic: Traffic, uav: int) -> Floats:
    """Where the UAV would come to rest, if it were told to now."""
    handshake = traffic.handshakes[uav]
    reservations = traffic.reservations
    return stopped(reservations.fleet, handshake.trajectory, handshake.departure_s, reservations.ground).goal


def nearest_free_place(traffic: Traffic, uav: int, centre: Floats, taken: Obstacles) -> Floats | None:
    """The place nearest to `centre`, and at its height, that is clear of `taken` and has a free route."""
    reservations = traffic.reservations
    fleet, corridor = reservations.fleet, reservations.corridor
    if corridor.ground.down(centre) and not corridor.airspace.is_open:
        ground = open_ground(corridor)
        places = np.vstack(
            [centre[None][ground.holds(centre[None])], ground.spots_near(centre, LANDING_SPOTS)]
        )
        places = places[~taken.touch(places).any(axis=1)]
    else:
        places = spots_near(corridor, centre, RING_STEP * fleet.clearance_m, taken, RINGS)
        if corridor.airspace.contains(centre) and not taken.touch(centre[None]).any():
            places = np.vstack([centre, places])
    obstacles = reservations.obstacles(uav, shadows=False)
    start = stopping_point(traffic, uav)
    for _ in range(PLACES_TRIED):
        if not len(places):
            break
        route = find_route(fleet, corridor, start, places[0], obstacles, NOWHERE, sidestep=True)
        if route is not None and not route.blockers:
            return np.array(places[0])
        places = places[np.linalg.norm(places - places[0], axis=1) > fleet.clearance_m]
    return None


def place_beneath(traffic: Traffic, uav: int, taken: Obstacles) -> Floats | None:
    """The ground beneath a UAV that has strayed just off open ground, if that is clear of `taken`."""
    reservations = traffic.reservations
    place = reservations.ground.beneath(stopping_point(traffic, uav))
    around = place[:2] + STRAYED_SHARE * reservations.fleet.position_error_m * HEXAGON
    is_beside_open_ground = open_ground(reservations.corridor).holds(around).any()
    return place if is_beside_open_ground and not taken.touch(place[None]).any() else None
