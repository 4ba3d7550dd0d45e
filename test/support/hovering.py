"""UAVs that stand still where a test puts them, for the tests of reservations and yielding."""

import numpy as np

from support.scenarios import tiny
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.separation import closest_approach_m
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.site.routing import Router

CLEARANCE_M = 16


def standing_at(positions, no_fly=()):
    """The fleet has one height, 50 m, and no room above it."""
    scenario = tiny("most_served", fleet={"size": len(positions), "ceiling_m": 50}, no_fly=no_fly)
    assert scenario.fleet.clearance_m == CLEARANCE_M
    pads = np.array([[20.0 * (uav + 1), 20, 0] for uav in range(len(positions))])
    reservations = Reservations(scenario, Router(scenario.airspace.shrunk(3)), pads)
    for uav, position in enumerate(np.array(positions, float)):
        reservations.impose(uav, Trajectory.hold(0.0, position))
    return reservations


def ends(reservations):
    return np.array([trajectory.goal for trajectory in reservations.trajectories])


def keeps_clearance(trajectories):
    return closest_approach_m(trajectories, 0.0).min() >= CLEARANCE_M - 1e-3
