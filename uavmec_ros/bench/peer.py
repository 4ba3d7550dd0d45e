"""The outside peer: JADE, a differential evolution from mealpy, moves the UAVs, and our scorer judges."""

import math
import time
from contextlib import suppress
from importlib import import_module, util

import numpy as np

from uavmec_ros.bench.study import PEER
from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.errors import PlanningError
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.objectives.hovering import hovering_rules
from uavmec_ros.model.plan import Deployment, Plan, Score
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.planners.association import associate
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import offload_greedily

POPULATION = 20
MOST_EPOCHS = 100_000  # mealpy's limit


def installed() -> bool:
    return util.find_spec(PEER) is not None


def prepare(scenario: Scenario) -> None:
    """Load mealpy and the association, so that the peer's time goes to its search."""
    import_module(PEER)
    few = scenario.with_devices(scenario.devices.subset(np.array([0])))
    associate(few, {0: at_height(few.devices.xy[0], few.fleet.altitude_m[0])})


def solve(scenario: Scenario, seed: int, cpu_limit_s: float) -> Plan:
    """The best deployment found in the time. UAVs start above random devices, as `pso_ga_g`'s do."""
    mealpy, started = import_module(PEER), time.monotonic()
    genome, stop_s = _Genome(scenario), time.process_time() + cpu_limit_s
    best_merit, best_genes = -math.inf, np.empty(0)

    def fitness(genes: Floats) -> float:
        nonlocal best_merit, best_genes
        if len(best_genes) and time.process_time() > stop_s:
            raise TimeoutError  # mealpy itself looks at the clock only between generations
        if (value := genome.merit(genes)) > best_merit:
            best_merit, best_genes = value, genes.copy()
        return value

    rng = np.random.default_rng(seed)
    starts = [genome.random(rng) for _ in range(POPULATION)]
    bounds = mealpy.FloatVar(lb=np.zeros_like(starts[0]), ub=np.ones_like(starts[0]))
    problem = {"obj_func": fitness, "bounds": bounds, "minmax": "max", "log_to": None}
    with suppress(TimeoutError):
        mealpy.DE.JADE(MOST_EPOCHS, POPULATION).solve(problem, starting_solutions=starts, seed=seed)
    deployment = genome.deployment(best_genes)
    verdict = judge(scenario, deployment)
    if verdict.violations:
        raise PlanningError(f"{PEER} proposed a plan that breaks the rules: {'; '.join(verdict.violations)}")
    return Plan(
        objective=scenario.objective,
        planner=PEER,
        seed=seed,
        solve_time_s=time.monotonic() - started,
        score=Score(verdict.value),
        solution=deployment,
    )


def _greedy_offloading_merit(scenario: Scenario, uavs: Ints, positions: Floats) -> float:
    _, mean_s = offload_greedily(scenario, uavs, positions[None])
    return -float(mean_s[0])


QUICK_MERITS = {Objective.LOWEST_LATENCY: _greedy_offloading_merit}
"""Where a paper has a quicker rule than `associate`, the peer uses that, and so gets more trials."""


class _Genome:
    """Genes run from 0 to 1: x and y for each UAV and, for `fewest_uavs`, heights and how many fly."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._uavs = scenario, fastest_uavs(scenario)
        self._chooses_count = scenario.objective.rules.serves_everyone
        self._corner, self._extent = scenario.airspace.bounds[0], np.ptp(scenario.airspace.bounds, axis=0)

    def random(self, rng: np.random.Generator) -> Floats:
        xy = rng.choice(self._scenario.devices.xy, len(self._uavs), replace=False)
        shares = ((xy - self._corner) / self._extent).clip(0, 1)
        return np.append(shares, rng.random(len(xy) + 1 if self._chooses_count else 0))

    def merit(self, genes: Floats) -> float:
        if self._scenario.objective in QUICK_MERITS:
            return QUICK_MERITS[self._scenario.objective](self._scenario, self._uavs, self._positions(genes))
        return hovering_rules(self._scenario).merit(self._scenario, self.deployment(genes))

    def deployment(self, genes: Floats) -> Deployment:
        places = zip(self._uavs.tolist(), self._positions(genes), strict=True)
        return associate(self._scenario, {uav: place for uav, place in places if not np.isnan(place).any()})

    def _positions(self, genes: Floats) -> Floats:
        """Inside the airspace; NaN for a UAV that is not needed, or is too close to an earlier one."""
        count, (low_m, high_m) = len(self._uavs), self._scenario.fleet.altitude_m
        xy = self._scenario.airspace.nearest(self._corner + genes[: 2 * count].reshape(-1, 2) * self._extent)
        positions = at_height(xy, low_m)
        if self._chooses_count:
            positions[:, 2] += genes[2 * count : -1] * (high_m - low_m)
            positions[max(1, math.ceil(genes[-1] * count)) :] = np.nan
        return ground_crowded(self._scenario, positions[None])[0]
