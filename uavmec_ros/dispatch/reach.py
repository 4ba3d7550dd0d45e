"""How far from the pads the batteries let a site be, and how long the fleet can hold a plan's sites."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import shapely

from uavmec_ros.dispatch.cycle import LEAST_STAY_S, Cycle, round_trips_s
from uavmec_ros.dispatch.rota import Turns, longest_hold_s
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.shapes import polygons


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
        uavs_needed: The fleet that would hold them without end; None if none would.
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
    trips_s = trips_s[[Cycle.of(fleet, endurance, trip_s).stay_s > 0 for trip_s in trips_s.tolist()]]
    level = len(trips_s)
    if not level:
        return Holding(len(sites), 0.0, 0.0, None)
    cycle = Cycle.of(fleet, endurance, float(trips_s.mean()))
    limit = fleet.size * cycle.duty
    if limit >= level:
        hold_s = math.inf
    elif fleet.size == level:  # the farthest goes first, and nobody relieves it
        hold_s = Cycle.of(fleet, endurance, float(trips_s.max())).stay_s
    else:
        turns = Turns(0, np.zeros(fleet.size), np.full(fleet.size, cycle.stay_s))
        hold_s = longest_hold_s(cycle, turns, level)
    return Holding(len(sites) - level, limit, hold_s, _uavs_needed(scenario, level, trips_s))


def _uavs_needed(scenario: Scenario, level: int, trips_s: Floats) -> int | None:
    """With all but `level` of them as spares. Their pads are taken to be where the present ones are."""
    serving = dataclasses.replace(
        scenario.fleet, size=level, spares=0, cpu_hz=scenario.fleet.cpu_hz[:1], pads=None
    )
    endurance = Endurance(dataclasses.replace(scenario, fleet=serving, faults=()))
    duty = Cycle.of(serving, endurance, float(trips_s.mean())).duty
    return math.ceil(level / duty) if duty else None
