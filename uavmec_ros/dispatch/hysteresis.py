"""Plan again, but move a UAV only if the gain outweighs the service lost on the way."""

import dataclasses
from typing import Any

import numpy as np

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.matching import match_uavs
from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment, Plan, Score
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge, unserved_reasons
from uavmec_ros.model.site.routing import Router
from uavmec_ros.planners.association import associate
from uavmec_ros.planners.registry import find_planner
from uavmec_ros.planners.solving import beats, solve

Positions = dict[int, Floats]


def replan(
    scenario: Scenario, standing: Plan | None, base: Floats, horizon_s: float, **arguments: Any
) -> Plan:
    """`solve` for a fleet that hovers as in `standing`, with its other UAVs at `base`.

    A gain is expected to last for `horizon_s`. With 0, the planner's own plan is taken as it is.
    """
    planner = find_planner(scenario.objective, arguments.get("planner")).name
    # A warm start only repairs, so it would leave a new planner with the quality of the old one's plan.
    is_new_planner = standing is not None and standing.planner not in ("", planner)
    plan = solve(scenario, previous=None if is_new_planner else standing, **arguments)
    assert isinstance(plan.solution, Deployment)
    positions = np.tile(base, (scenario.fleet.size, 1))
    if standing is not None and isinstance(standing.solution, Deployment):
        positions[scenario.fleet.indices(standing.solution.uav_ids)] = standing.solution.positions
    deployment = match_uavs(scenario, plan.solution, positions)
    if horizon_s > 0 and standing is not None and isinstance(standing.solution, Deployment):
        deployment = apply_hysteresis(scenario, standing.solution, deployment, horizon_s)
    return rescored(scenario, plan, deployment)


def rescored(scenario: Scenario, plan: Plan, deployment: Deployment) -> Plan:
    """`plan` with another deployment for the same devices."""
    value, bound = judge(scenario, deployment).value, plan.score.bound
    if bound is not None and beats(scenario.objective, value, bound):
        bound = None  # it was proven for a plan that serves more devices, or with fewer UAVs to draw on
    reasons = unserved_reasons(scenario, deployment)
    return dataclasses.replace(plan, score=Score(value, bound), solution=deployment, unserved=reasons)


def apply_hysteresis(
    scenario: Scenario, standing: Deployment, proposed: Deployment, horizon_s: float
) -> Deployment:
    """`proposed`, less the moves that do not pay. A moving UAV is taken to serve nobody on its way."""
    old = {
        uav: site
        for uav, site in positions_of(scenario, standing).items()
        if scenario.airspace.contains(site)
    }
    staying, sites, best = associate(scenario, old, standing), positions_of(scenario, proposed), proposed
    worth = np.bincount(
        staying.home + 1, hovering_rules(scenario).benefits(scenario, staying), len(staying.uav_ids) + 1
    )[1:]
    worth_of = dict(zip(positions_of(scenario, staying), worth, strict=False))
    flight_s = Endurance(scenario, Router(scenario.airspace)).flight_s
    movers = [uav for uav in sites.keys() & old.keys() if not np.array_equal(sites[uav], old[uav])]
    loss = {uav: worth_of.get(uav, 0) * flight_s(old[uav], sites[uav]) for uav in movers}

    def pays(to: Deployment, over: Deployment, lost: float) -> bool:
        return (
            hovering_rules(scenario).merit(scenario, to) - hovering_rules(scenario).merit(scenario, over)
        ) * horizon_s > lost + 1e-6

    for uav in sorted(movers, key=lambda uav: (-loss[uav], uav)):
        others = np.reshape([site for other, site in sites.items() if other != uav], (-1, 3))
        if np.all(np.linalg.norm(others - old[uav], axis=1) * SLACK >= scenario.fleet.min_separation_m):
            without = associate(scenario, sites | {uav: old[uav]}, best)
            if not pays(best, without, loss[uav]):
                sites[uav], best, loss[uav] = old[uav], without, 0
    return best if pays(best, staying, sum(loss.values())) else staying


def positions_of(scenario: Scenario, deployment: Deployment) -> Positions:
    """Each deployed UAV's position, by fleet index."""
    return dict(zip(scenario.fleet.indices(deployment.uav_ids).tolist(), deployment.positions, strict=True))


def same_positions(before: Positions, after: Positions) -> bool:
    return before.keys() == after.keys() and all(np.array_equal(before[uav], after[uav]) for uav in before)
