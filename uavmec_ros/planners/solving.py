"""Run a planner, and let the scorer judge what it proposes."""

import math
import time
from collections.abc import Mapping

import numpy as np

from uavmec_ros.model.arrays import SLACK
from uavmec_ros.model.errors import PlanningError, under
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Plan, Score
from uavmec_ros.model.radio.probe import check_gains
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge, unserved_reasons
from uavmec_ros.model.settings import positive, whole
from uavmec_ros.planners.interface import Progress, Search
from uavmec_ros.planners.registry import check_options, find_planner

check_seed = whole(0, 2**32 - 1)


def solve(
    scenario: Scenario,
    planner: str | None = None,
    seed: int = 0,
    previous: Plan | None = None,
    *,
    time_limit_s: float | None = None,
    options: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan a scenario.

    Args:
        scenario: The problem.
        planner: The planner's name; by default, the objective's first, which is `auto`.
        seed: From 0 to 2³² - 1. Without a time limit, a seed reproduces its plan.
        previous: A plan to start from. It may be for other devices.
        time_limit_s: Search for this many seconds, in place of a count of work.
        options: The planner's options by name, which override the scenario's.
        progress: Called after each round, with its number and the best score so far.

    Returns:
        A plan that the scorer has passed. The one rule that may go unmet, serving everyone for
        `fewest_uavs`, shows in `Plan.complete`.

    Raises:
        InputError: An argument cannot be used.
        PlanningError: The planner failed, or proposed a plan that breaks a rule.
    """
    method = find_planner(scenario.objective, planner)
    check_options(scenario.objective, scenario.planners)
    with under("options"):
        settings = method.options.from_mapping({**scenario.planners.get(method.name, {}), **(options or {})})
    with under("seed"):
        seed = check_seed(seed)
    with under("time_limit_s"):
        limit_s = math.inf if time_limit_s is None else positive(time_limit_s)
    if previous is not None and previous.objective != scenario.objective:
        previous = None
    check_gains(scenario)

    method.prepare()
    started = time.monotonic()
    search = Search(np.random.default_rng(seed), previous, started + limit_s, progress)
    if len(scenario.devices):
        solution = method.propose(scenario, settings, search)
    else:
        solution = scenario.objective.rules.grounded(scenario)
    verdict = judge(scenario, solution)
    if verdict.violations:
        raise PlanningError(
            f"{method.name} proposed a plan that breaks the rules: {'; '.join(verdict.violations)}"
        )
    if search.bound is not None and beats(scenario.objective, verdict.value, search.bound):
        raise PlanningError(f"{method.name} scored {verdict.value:g}, beating its own bound {search.bound:g}")
    unserved = unserved_reasons(scenario, solution)
    return Plan(
        objective=scenario.objective,
        planner=method.name,
        seed=seed,
        solve_time_s=time.monotonic() - started,
        score=Score(verdict.value, search.bound),
        solution=solution,
        history=tuple(search.history),
        unserved=unserved,
    )


def beats(objective: Objective, score: float, bound: float) -> bool:
    """Whether `score` is better than `bound` by more than the scorer's tolerance."""
    return bound > score * SLACK if objective.minimised else score > bound * SLACK
