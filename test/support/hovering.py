"""UAVs that stand still where a test puts them, for the tests of reservations and yielding."""

import numpy as np
from scipy.spatial.distance import cdist

from support.scenarios import tiny
from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.paths import Legs
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.transit import flight_corridor

CLEARANCE_M = 16


def standing_at(positions, no_fly=()):
    """The fleet has one height, 50 m, and no room above it."""
    scenario = tiny("most_served", fleet={"size": len(positions), "ceiling_m": 50}, no_fly=no_fly)
    assert scenario.fleet.clearance_m == CLEARANCE_M
    pads = np.array([[20.0 * (uav + 1), 20, 0] for uav in range(len(positions))])
    reservations = Reservations(scenario, flight_corridor(scenario), pads)
    reservations.ends[:] = positions
    return reservations


def lose(reservations, uav):
    where = Legs.of(reservations.ends[uav, None].copy(), uav)
    reservations.keep_out[uav] = Obstacles.legs(where, CLEARANCE_M)


def keeps_clearance(reservations, positions):
    """Whether the booked flights keep apart, if they are flown one after another from `positions`."""
    places = np.array(positions, float)
    for uav, path in reservations.flights:
        assert np.allclose(path[0], places[uav])
        points = np.linspace(path[:-1], path[1:], 2000).reshape(-1, 3)
        if cdist(points, np.delete(places, uav, axis=0)).min() < CLEARANCE_M - 1e-3:
            return False
        places[uav] = path[-1]
    return True
