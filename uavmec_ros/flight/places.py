"""Find a free place that a UAV has a way to."""

import numpy as np

from uavmec_ros.flight.legs import stopped
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.reservations import NOWHERE
from uavmec_ros.flight.roadmap import find_route
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.model.arrays import Floats

RING_STEP = 0.55
"""In clearances: the distance between the rings on which a place is looked for."""
RINGS = 12
"""With that step, the search reaches over six clearances out."""
PLACES_TRIED = 6
"""The most places to which a route is looked for. Each is a clearance from those before."""


def stopping_point(traffic: Traffic, uav: int) -> Floats:
    """Where the UAV would come to rest, if it were told to now."""
    handshake = traffic.handshakes[uav]
    return stopped(traffic.reservations.fleet, handshake.trajectory, handshake.departure_s).goal


def nearest_free_place(traffic: Traffic, uav: int, centre: Floats, taken: Obstacles) -> Floats | None:
    """The place nearest to `centre`, and at its height, that is clear of `taken` and has a free route."""
    reservations = traffic.reservations
    fleet, router = reservations.fleet, reservations.router
    places = spots_near(router.airspace, centre, RING_STEP * fleet.clearance_m, taken, RINGS)
    if router.airspace.contains(centre) and not taken.touch(centre[None]).any():
        places = np.vstack([centre, places])
    obstacles = reservations.obstacles(uav, shadows=False)
    start = stopping_point(traffic, uav)
    for _ in range(PLACES_TRIED):
        if not len(places):
            break
        route = find_route(fleet, router, start, places[0], obstacles, NOWHERE, sidestep=True)
        if route is not None and not route.blockers:
            return np.array(places[0])
        places = places[np.linalg.norm(places - places[0], axis=1) > fleet.clearance_m]
    return None
