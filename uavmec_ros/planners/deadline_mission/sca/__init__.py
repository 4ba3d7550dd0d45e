"""Successive convex approximation: Algorithm 1, which alternates between paths (P10) and schedule (P7)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, flag, non_negative, one_of, setting, whole
from uavmec_ros.planners.deadline_mission.allocation import allocate
from uavmec_ros.planners.deadline_mission.dealing import deal
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.sca.starts import first_flight
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink, repair
from uavmec_ros.planners.deadline_mission.solvers import Unsolved, load_libraries
from uavmec_ros.planners.deadline_mission.steering import first_reach_m, steer
from uavmec_ros.planners.deadline_mission.tasks import needs_help
from uavmec_ros.planners.deadline_mission.turns import take_turns
from uavmec_ros.planners.interface import Planner, Search

CONVERGED = 1e-3
"""The search ends once no service indicator moves this much from one deal to the next."""

LAST_REACH = 0.2
"""How far P10 may move a point in the last round, over how far in the first."""


@dataclass(frozen=True, kw_only=True)
class ScheduleOptions(Settings):
    rounds: int = setting(whole(1), 40, doc="The most rounds of Algorithm 1.")
    rounds_per_deal: int = setting(whole(1), 4, doc="Rounds after which the turns are dealt afresh.")
    penalty: float = setting(
        non_negative, 0.8, doc="Penalty on partial service (λ), reached after a third of the rounds."
    )


@dataclass(frozen=True, kw_only=True)
class Options(ScheduleOptions):
    start: str = setting(
        one_of("tsptw", "tsp", "hover"), "tsptw", doc="The first paths: tsptw, tsp or hover."
    )
    move_paths: bool = setting(flag, True, doc="Solve P10. Without it, the UAVs fly the first paths.")


def propose(scenario: Scenario, options: Options, search: Search) -> Mission:
    """The round that serves the most devices; of equals, the last."""
    needy, missions = needs_help(scenario), _rounds(scenario, options, search)
    best = next(missions)
    search.record(best.served.sum())
    while not best.served[needy].all() and not search.expired and (mission := next(missions, None)):
        if mission.served.sum() >= best.served.sum():
            best = mission
        search.record(best.served.sum())
    return best


def _rounds(scenario: Scenario, options: Options, search: Search) -> Iterator[Mission]:
    """A valid mission from the start, and one from each round. A step that the solver fails is skipped."""
    needy = needs_help(scenario)
    if not needy.any():
        grounded = Flight.grounded(scenario)
        yield repair(scenario, grounded, Uplink.silent(scenario, grounded))
        return
    flight, queues = first_flight(scenario, options.start, search)
    uplink = take_turns(scenario, flight, queues)
    yield repair(scenario, flight, uplink)

    reach_m = first_reach_m(scenario, flight)
    service, at_last_deal = np.zeros(len(needy)), np.full(len(needy), np.inf)
    worth = np.zeros(uplink.airtime.shape)
    for done in range(options.rounds):
        progress, dealing = done / options.rounds, done % options.rounds_per_deal == 0
        weights = needy * _slopes(service, options.penalty * min(3 * progress, 1))
        with suppress(Unsolved):
            if dealing:
                if np.abs(service - at_last_deal)[needy].max() < CONVERGED:
                    return
                at_last_deal = service
                uplink = deal(scenario, flight, uplink, worth, weights, search)
            elif options.move_paths:
                flight = steer(scenario, flight, uplink, worth, reach_m * LAST_REACH**progress, search)
        split = None
        with suppress(Unsolved):
            uplink, outcome = allocate(scenario, flight, uplink, weights, search)
            service, split = outcome.service, outcome.split
            # A device's bits lose their worth as soon as it is served; unsmoothed, the paths would swing.
            worth = outcome.worth if dealing else (worth + outcome.worth) / 2
        yield repair(scenario, flight, uplink, split)


def _slopes(service: Floats, penalty: float) -> Floats:
    """The objective's slope in each service indicator (eq. 23), scaled to at most 1."""
    return np.maximum(1 + penalty * (2 * service.clip(0, 1) - 1), 0) / (1 + penalty)


PLANNER = Planner("sca", Objective.DEADLINE_MISSION, propose, Options, prepare=load_libraries)
