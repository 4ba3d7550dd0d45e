"""Run a planner, and let the scorer judge what it proposes."""

import math
import time
from collections.abc import Mapping

import numpy as np

from uavmec_ros.model.arrays import SLACK
from uavmec_ros.model.errors import PlanningError, under
from uavmec_ros.model.plan import Deployment, Mission, Plan, Score, Solution
from uavmec_ros.model.scenario import Objective, Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.model.scoring.unserved import unserved_reasons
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
    """Plan `scenario` with the named planner, or its objective's default.

    Without `time_limit_s` the search stops after a count of work, so a seed reproduces its plan.
    `previous` is a warm start. `options` override the scenario's options for the planner.

    Raises InputError for a bad argument, and PlanningError rather than return a plan that breaks a
    rule. The one rule that may go unmet, serving everyone for `fewest_uavs`, shows in `Plan.complete`.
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

    method.prepare()
    started = time.monotonic()
    search = Search(np.random.default_rng(seed), previous, started + limit_s, progress)
    solution = method.propose(scenario, settings, search) if len(scenario.devices) else _nothing(scenario)
    verdict = judge(scenario, solution)
    if verdict.violations:
        raise PlanningError(
            f"{method.name} proposed a plan that breaks the rules: {'; '.join(verdict.violations)}"
        )
    if search.bound is not None:
        low, high = (
            (search.bound, verdict.value) if scenario.objective.minimised else (verdict.value, search.bound)
        )
        if low > high * SLACK:
            raise PlanningError(
                f"{method.name} scored {verdict.value:g}, beating its own bound {search.bound:g}"
            )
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


def _nothing(scenario: Scenario) -> Solution:
    """With no devices, every UAV stays on the ground."""
    if scenario.objective is not Objective.DEADLINE_MISSION:
        return Deployment.of(scenario, [], [], [])
    slots = scenario.mission_slots.slots
    own, shared = np.zeros((0, slots)), np.zeros((0, 0, slots))
    return Mission((), np.zeros((0, slots, 3)), (), np.zeros(0, bool), own, own, shared, shared)
