"""Weigh what a plan's sites give against the share of each battery that goes on flying there and back."""

import dataclasses
import math
from collections.abc import Callable

from scipy.spatial.distance import cdist

from uavmec_ros.dispatch.cycle import Cycle, round_trips_s
from uavmec_ros.dispatch.reach import Base, reach_m, within_distance
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Plan, Score
from uavmec_ros.model.scenario import Scenario

FAR_SHARE = 0.3
"""Of the batteries' reach. Within this, the distance of a site costs too little to plan again for."""
NEARER = 0.6
"""A plan is tried again within this share of the distance of its farthest site."""
LEAST_GAIN = 1.1
"""The factor by which the nearer plan must then be better."""
MOST_SOLVES = 4
"""Enough to come from the batteries' reach to within FAR_SHARE of it."""


def worth_the_distance(scenario: Scenario, base: Base, solved: Callable[[Scenario], Plan]) -> Plan:
    """The plan, or one nearer to the pads that gives more over time, as its UAVs spend less of it in transit.

    An objective that must serve everyone gives up only the sites that no battery reaches.
    """
    rules = hovering_rules(scenario)
    near_m = FAR_SHARE * reach_m(scenario)
    endurance = Endurance(dataclasses.replace(scenario, fleet=base.fleet))

    def from_pads_m(plan: Plan) -> Floats:
        return cdist(plan.deployment.positions[:, :2], base.pads[:, :2]).min(axis=1)

    def worth(plan: Plan, within_m: float = math.inf) -> float:
        """Its benefit over time, if sites farther out than `within_m` could be pulled in at no loss."""
        saved_s = 2 * (from_pads_m(plan) - within_m).clip(0) / base.fleet.max_speed_mps
        trips_s = round_trips_s(endurance, base.pads, plan.deployment.positions) - saved_s
        share = _held_share(base.fleet, endurance, trips_s)
        benefit = float(rules.benefits(scenario, plan.deployment).sum())
        if rules.serves_everyone:
            return benefit if share > 0 else 0.0
        return benefit * share

    best = plan = solved(scenario)
    for _ in range(MOST_SOLVES - 1):
        farthest_m = from_pads_m(plan).max(initial=0)
        if farthest_m <= max(near_m, 0):
            break
        radius_m = NEARER * farthest_m
        to_beat = LEAST_GAIN * worth(best)
        nearer = within_distance(scenario, base.pads, radius_m)
        at_best = worth(plan, radius_m)  # 0 if it is still out of reach, and then any nearer plan may win
        if nearer is scenario or 0 < at_best <= to_beat:
            break
        plan = solved(nearer)
        if worth(plan) > to_beat:
            best = dataclasses.replace(plan, score=Score(plan.score.value))  # its bound is for less airspace
    return best


def _held_share(fleet: Fleet, endurance: Endurance, trips_s: Floats) -> float:
    """The share of the time for which `fleet` can staff sites with these round trips; 0 if one is too far."""
    if not len(trips_s):
        return 1.0
    if not Cycle.of(fleet, endurance, float(trips_s.max())).is_flyable:
        return 0.0
    cycle = Cycle.of(fleet, endurance, float(trips_s.mean()))
    needed_s = fleet.operation_s or (math.inf if cycle.repeats else cycle.stay_s + cycle.transit_s)
    on_first_charge = cycle.stay_s / needed_s
    return min(fleet.size * max(cycle.duty, on_first_charge) / len(trips_s), 1.0)
