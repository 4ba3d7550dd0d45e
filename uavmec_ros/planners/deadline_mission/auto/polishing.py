"""The convex steps of `sca`, for a mission that falls just short of serving a chosen set of devices."""

from collections.abc import Iterator
from contextlib import suppress

from uavmec_ros.model.arrays import Mask
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.allocation import allocate
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink, repair
from uavmec_ros.planners.deadline_mission.solvers import Unsolved
from uavmec_ros.planners.deadline_mission.steering import first_reach_m, steer
from uavmec_ros.planners.interface import Search

REACHES = (1.0, 0.7, 0.5)
"""How far a point of a path may move in each round, over how far in the first."""


def polish(
    scenario: Scenario, flight: Flight, uplink: Uplink, wanted: Mask, search: Search
) -> Iterator[tuple[Flight, Mission]]:
    """Tune the powers (P7), then the paths (P10) and the powers in turn. It ends if a solver fails."""
    weights, reach_m = wanted.astype(float), first_reach_m(scenario, flight)
    with suppress(Unsolved):
        uplink, outcome = allocate(scenario, flight, uplink, weights, search)
        yield flight, repair(scenario, flight, uplink, outcome.split)
        worth = outcome.worth
        for share in REACHES:
            flight = steer(scenario, flight, uplink, worth, share * reach_m, search)
            uplink, outcome = allocate(scenario, flight, uplink, weights, search)
            yield flight, repair(scenario, flight, uplink, outcome.split)
            worth = (worth + outcome.worth) / 2
