"""The corridor in which UAVs fly from place to place."""

from functools import lru_cache

from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.corridor import Corridor, clear_band_m, corridor

LEAST_DEPTH_M = 10.0
"""Over terrain a corridor is this deep if the clearance allows, or a route would bend at every bump."""


def transit_corridor(fleet: Fleet, airspace: Airspace) -> Corridor:
    """From the bottom of the altitude band to the ceiling."""
    low_m = fleet.altitude_m[0]
    if not airspace.ground.flat:
        low_m = min(low_m, fleet.top_m - LEAST_DEPTH_M)
    return corridor(airspace, *clear_band_m(airspace, low_m, fleet.top_m))


def flight_corridor(scenario: Scenario) -> Corridor:
    """The one for setpoints, which keeps the position error from every edge."""
    return transit_corridor(scenario.fleet, shrunk(scenario.airspace, scenario.fleet.position_error_m))


@lru_cache(maxsize=8)
def shrunk(airspace: Airspace, margin_m: float) -> Airspace:
    """`Airspace.shrunk`, as the same object each time, so that its corridors are made once."""
    return airspace.shrunk(margin_m)
