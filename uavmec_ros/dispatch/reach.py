"""How far from the pads the batteries let a site be, and how long the fleet can hold a plan's sites."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from uavmec_ros.dispatch.cycle import LEAST_STAY_S, SLACK_S, Cycle, round_trips_s
from uavmec_ros.dispatch.rota import Turns, longest_hold_s
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.shapes import polygons

BASE_M = 300.0
"""A pad that is this much farther from a site than the nearest one is taken to serve other sites."""


class Base(NamedTuple):
    """The whole fleet, of which a solve's scenario has only those that are to fly, and its pads."""

    fleet: Fleet
    pads: Floats


class Holding(NamedTuple):
    """What the batteries make of a set of sites.

    Attributes:
        beyond_reach: How many of them no UAV can stay at. The other figures are for the rest.
        limit: The mean number of UAVs that the fleet can have on station, without end.
        hold_s: For how long all of them can be held; infinite if without end.
        uavs_needed: The fleet that would hold them without end, with a spare for each UAV beyond the
            number of sites; None if none would.
    """

    beyond_reach: int
    limit: float
    hold_s: float
    uavs_needed: int | None


def reach_m(scenario: Scenario) -> float:
    """How far from its pad a full battery lets a UAV stay for LEAST_STAY_S, if nothing is in the way."""
    fleet = scenario.fleet
    up_and_down_s = fleet.altitude_m[1] * (1 / fleet.max_climb_mps + 1 / fleet.max_descent_mps)
    spare_s = Cycle.of(fleet, Endurance(scenario), up_and_down_s).stay_s - LEAST_STAY_S
    return spare_s / 2 * fleet.max_speed_mps


def within_distance(scenario: Scenario, pads: Floats, radius_m: float) -> Scenario:
    """`scenario`, with no area beyond `radius_m` of the `pads`; or itself, if that cuts nothing, or all."""
    airspace = scenario.airspace
    discs = shapely.union_all(shapely.buffer(shapely.points(pads[:, :2]), max(radius_m, 0)))
    area = shapely.union_all(polygons(airspace.area.intersection(discs)))
    if area.is_empty or discs.covers(airspace.area):
        return scenario
    try:
        return dataclasses.replace(scenario, airspace=dataclasses.replace(airspace, area=area))
    except InputError:  # zones cover what is left
        return scenario


def holding(scenario: Scenario, pads: Floats, sites: Floats) -> Holding:
    """For a fleet that starts on its `pads`, with full batteries."""
    fleet, endurance = scenario.fleet, Endurance(scenario)
    trips_s = round_trips_s(endurance, pads, sites)
    reached = np.array([Cycle.of(fleet, endurance, trip_s).is_flyable for trip_s in trips_s.tolist()], bool)
    level = int(reached.sum())
    if not level:
        return Holding(len(sites), 0.0, 0.0, None)
    trips_s = trips_s[reached]
    limit = fleet.size * Cycle.of(fleet, endurance, float(trips_s.mean())).duty
    # A promise must allow for more than the limit does, or a fleet that only just meets it falls behind.
    transit_s = float(trips_s.mean()) + _to_own_pads_s(fleet, pads, sites[reached]) + SLACK_S
    cycle = Cycle.of(fleet, endurance, transit_s)
    if fleet.size * cycle.duty >= level:
        hold_s = math.inf
    elif fleet.size == level or not cycle.is_flyable:  # the farthest goes first, and nobody relieves it
        hold_s = Cycle.of(fleet, endurance, float(trips_s.max())).stay_s
    else:
        turns = Turns(0, np.zeros(fleet.size), np.full(fleet.size, cycle.stay_s))
        hold_s = longest_hold_s(cycle, turns, level)
    return Holding(len(sites) - level, limit, hold_s, _uavs_needed(scenario, level, transit_s))


def _to_own_pads_s(fleet: Fleet, pads: Floats, sites: Floats) -> float:
    """What a round trip takes longer, on average, from any pad of the nearest base than from its nearest."""
    distance_m = cdist(sites[:, :2], pads[:, :2])
    farther_m = distance_m - distance_m.min(axis=1, keepdims=True)
    return 2 * float(farther_m[farther_m < BASE_M].mean()) / fleet.max_speed_mps


def _uavs_needed(scenario: Scenario, level: int, transit_s: float) -> int | None:
    """With all but `level` of them as spares. Their pads are taken to be where the present ones are."""
    serving = dataclasses.replace(
        scenario.fleet, size=level, spares=0, cpu_hz=scenario.fleet.cpu_hz[:1], pads=None
    )
    endurance = Endurance(dataclasses.replace(scenario, fleet=serving, faults=()))
    duty = Cycle.of(serving, endurance, transit_s).duty
    return math.ceil(level / duty) if duty else None
