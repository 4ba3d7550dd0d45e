"""Plan again, but move a UAV only if the gain outweighs the service lost on the way."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from uavmec_ros.dispatch.reach import held_share, reach_m, within_distance
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.matching import match_uavs
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment, Plan, Score
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge, unserved_reasons
from uavmec_ros.planners.association import associate
from uavmec_ros.planners.common.separation import too_close
from uavmec_ros.planners.registry import find_planner
from uavmec_ros.planners.solving import beats, solve

Positions = dict[int, Floats]
"""An `[x, y, z]` for some of the UAVs, by their index in the fleet."""
LEAST_NET_GAIN = 1e-6
"""A move that gains no more than this over its cost gains only by rounding."""
FAR_SHARE = 0.3
"""Of the batteries' reach. Within this, the distance of a site costs too little to plan again for."""
NEARER = 0.6
"""A plan is tried again within this share of the distance of its farthest site."""
LEAST_GAIN = 1.1
"""The factor by which the nearer plan must then be better."""


class Base(NamedTuple):
    """The whole fleet, of which a job's scenario has only those that are to fly, and its pads."""

    fleet: Fleet
    pads: Floats


def replan(scenario: Scenario, standing: Plan | None, base: Base, horizon_s: float, **arguments: Any) -> Plan:
    """`solve` for a fleet that hovers as in `standing`, with its other UAVs at the `base`.

    A gain is expected to last for `horizon_s`. With 0, the planner's own plan is taken as it is.
    """
    planner = find_planner(scenario.objective, arguments.get("planner")).name
    # A warm start only repairs, so it would leave a new planner with the quality of the old one's plan.
    is_new_planner = standing is not None and standing.planner not in ("", planner)
    plan = _worth_the_distance(
        scenario, base, partial(solve, previous=None if is_new_planner else standing, **arguments)
    )
    positions = np.tile(base.pads.mean(axis=0), (scenario.fleet.size, 1))
    if standing is not None:
        positions[scenario.fleet.indices(standing.deployment.uav_ids)] = standing.deployment.positions
    deployment = match_uavs(scenario, plan.deployment, positions)
    if horizon_s > 0 and standing is not None:
        deployment = apply_hysteresis(scenario, standing.deployment, deployment, horizon_s)
    return rescored(scenario, plan, deployment)


def _worth_the_distance(scenario: Scenario, base: Base, solved: Callable[[Scenario], Plan]) -> Plan:
    """The plan, or one nearer to the pads that gives more over time, as its UAVs spend less of it in transit.

    An objective that must serve everyone gives up only the sites that no battery reaches.
    """
    rules = hovering_rules(scenario)

    def worth(plan: Plan) -> float:
        share = held_share(scenario, base.fleet, base.pads, plan.deployment.positions)
        return float(rules.benefits(scenario, plan.deployment).sum()) * (
            share > 0 if rules.serves_everyone else share
        )

    def farthest_m(plan: Plan) -> float:
        return float(cdist(plan.deployment.positions[:, :2], base.pads[:, :2]).min(axis=1).max(initial=0))

    best = plan = solved(scenario)
    radius_m, near_m = farthest_m(plan), FAR_SHARE * reach_m(scenario)
    while radius_m > near_m > 0 and worth(plan) < rules.benefits(scenario, plan.deployment).sum():
        nearer = within_distance(scenario, base.pads, NEARER * radius_m)
        if nearer is scenario:
            break
        plan = solved(nearer)
        radius_m = min(farthest_m(plan), NEARER * radius_m)
        if worth(plan) > LEAST_GAIN * worth(best):
            best = dataclasses.replace(plan, score=Score(plan.score.value))  # its bound is for less airspace
    return best


def rescored(scenario: Scenario, plan: Plan, deployment: Deployment) -> Plan:
    """`plan` with another deployment for the same devices."""
    value = judge(scenario, deployment).value
    bound = plan.score.bound
    if bound is not None and beats(scenario.objective, value, bound):
        bound = None  # it was proven for a plan that serves more devices, or with fewer UAVs to draw on
    reasons = unserved_reasons(scenario, deployment)
    return dataclasses.replace(plan, score=Score(value, bound), solution=deployment, unserved=reasons)


def apply_hysteresis(
    scenario: Scenario, standing: Deployment, proposed: Deployment, horizon_s: float
) -> Deployment:
    """Take back those moves of a new deployment that cost more than they gain.

    A moving UAV is taken to serve nobody on its way, so a move costs what the UAV serves now, times its
    flight time. Each move is tried without, the dearest first; those that remain must then pay together.

    Args:
        scenario: Has the devices as they are now.
        standing: Where the UAVs hover.
        proposed: Where the planner would have them.
        horizon_s: How long a gain is expected to last.

    Returns:
        `proposed` with some UAVs left where they are, or `standing` associated anew.
    """
    rules = hovering_rules(scenario)
    hovering = positions_of(scenario, standing)
    old = {uav: position for uav, position in hovering.items() if scenario.airspace.contains(position)}
    new = positions_of(scenario, proposed)
    staying = associate(scenario, old, standing)
    benefit = _benefit_by_uav(scenario, staying)
    flight_s = Endurance(scenario).flight_s
    movers = [uav for uav in new.keys() & old.keys() if not np.array_equal(new[uav], old[uav])]
    costs = {uav: benefit.get(uav, 0) * flight_s(old[uav], new[uav]) for uav in movers}

    def pays(moved: Deployment, unmoved: Deployment, cost: float) -> bool:
        gain = rules.merit(scenario, moved) - rules.merit(scenario, unmoved)
        return gain * horizon_s > cost + LEAST_NET_GAIN

    best = proposed
    for uav in sorted(movers, key=lambda uav: (-costs[uav], uav)):
        others = np.reshape([position for other, position in new.items() if other != uav], (-1, 3))
        if too_close(scenario, old[uav][None], others)[0]:
            continue  # another UAV needs its place
        without_move = associate(scenario, new | {uav: old[uav]}, best)
        if not pays(best, without_move, costs[uav]):
            best = without_move
            new[uav] = old[uav]
            costs[uav] = 0
    return best if pays(best, staying, sum(costs.values())) else staying


def _benefit_by_uav(scenario: Scenario, deployment: Deployment) -> dict[int, float]:
    """The summed benefit of the devices that each deployed UAV is home to, by fleet index."""
    benefits = hovering_rules(scenario).benefits(scenario, deployment)
    uavs = positions_of(scenario, deployment)
    return {uav: float(benefits[deployment.home == row].sum()) for row, uav in enumerate(uavs)}


def positions_of(scenario: Scenario, deployment: Deployment) -> Positions:
    """Each deployed UAV's position, by fleet index."""
    return dict(zip(scenario.fleet.indices(deployment.uav_ids).tolist(), deployment.positions, strict=True))


def same_positions(before: Positions, after: Positions) -> bool:
    return before.keys() == after.keys() and all(np.array_equal(before[uav], after[uav]) for uav in before)
