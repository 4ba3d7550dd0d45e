"""The live loop's solve: the next plan for a swarm that may already be flying."""

import dataclasses
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from uavmec_ros.dispatch.hysteresis import apply_hysteresis
from uavmec_ros.dispatch.positions import positions_of
from uavmec_ros.dispatch.reach import Base
from uavmec_ros.dispatch.worth import worth_the_distance
from uavmec_ros.flight.matching import match_uavs
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment, Plan, Score
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge, unserved_reasons
from uavmec_ros.planners.association import carry_on
from uavmec_ros.planners.common.centring import following
from uavmec_ros.planners.registry import find_planner
from uavmec_ros.planners.solving import beats, solve


def replan(
    scenario: Scenario,
    standing: Plan | None,
    base: Base,
    horizon_s: float,
    on_the_way: Collection[str] = (),
    **arguments: Any,
) -> Plan:
    """`solve` for a fleet that hovers as in `standing`, with its other UAVs at the `base`.

    A gain is expected to last for `horizon_s`. With 0, the planner's own plan is taken as it is. The UAVs
    `on_the_way` to their places in `standing` do not follow their devices yet, as that would stop them.
    """
    planner = find_planner(scenario.objective, arguments.get("planner")).name
    if horizon_s > 0 and standing is not None:
        standing = dataclasses.replace(
            standing, solution=_followed(scenario, standing.deployment, on_the_way)
        )
    # A warm start only repairs, so it would leave a new planner with the quality of the old one's plan.
    is_new_planner = standing is not None and standing.planner not in ("", planner)
    solved = partial(solve, previous=None if is_new_planner else standing, **arguments)
    plan = worth_the_distance(scenario, base, solved)
    positions = np.tile(base.pads.mean(axis=0), (scenario.fleet.size, 1))
    if standing is not None:
        positions[scenario.fleet.indices(standing.deployment.uav_ids)] = standing.deployment.positions
    deployment = match_uavs(scenario, plan.deployment, positions)
    if horizon_s > 0 and standing is not None:
        deployment = apply_hysteresis(scenario, standing.deployment, deployment, horizon_s)
    return rescored(scenario, plan, deployment)


def _followed(scenario: Scenario, standing: Deployment, on_the_way: Collection[str]) -> Deployment:
    """`standing`, with each UAV that its devices have walked away from over them again."""
    if not (hovering_rules(scenario).has_deadlines and scenario.is_radial):
        return standing
    today = carry_on(scenario, positions_of(scenario, standing), standing)
    with_idle_uavs = today.with_uavs(dict(zip(standing.uav_ids, standing.positions, strict=True)))
    had_devices = np.isin(np.arange(len(standing.uav_ids)), standing.home)  # none has, after a restart
    has_arrived = np.isin(standing.uav_ids, list(on_the_way), invert=True)
    moved = following(scenario, with_idle_uavs, had_devices & has_arrived)
    return standing.with_uavs(dict(zip(moved.uav_ids, moved.positions, strict=True)))


def rescored(scenario: Scenario, plan: Plan, deployment: Deployment) -> Plan:
    """`plan` with another deployment for the same devices."""
    value = judge(scenario, deployment).value
    bound = plan.score.bound
    if bound is not None and beats(scenario.objective, value, bound):
        bound = None  # it was proven for a plan that serves more devices, or with fewer UAVs to draw on
    reasons = unserved_reasons(scenario, deployment)
    return dataclasses.replace(plan, score=Score(value, bound), solution=deployment, unserved=reasons)
