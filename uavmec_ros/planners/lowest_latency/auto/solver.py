"""The search of `auto`: simulated annealing over moves of one UAV, each followed by a local descent."""

import numpy as np

from uavmec_ros.model.arrays import SLACK, Floats
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.budget import BOUND_TIME_SHARE, Budget, Cooling, work_for
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.lowest_latency.auto import Options
from uavmec_ros.planners.lowest_latency.auto.bound import LowerBounds
from uavmec_ros.planners.lowest_latency.auto.moves import MoveRules, Moves, random_moves, try_moves
from uavmec_ros.planners.lowest_latency.auto.params import BOUND_WORK, PARAMS, SEARCH_WORK
from uavmec_ros.planners.lowest_latency.auto.state import start
from uavmec_ros.planners.lowest_latency.savings import saved_s


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """The best deployment found. A replan is only repaired, unless most of its UAVs have to move."""
    solver = Solver(scenario, options, search)
    solver.descend(PARAMS.first_precision)
    if not (solver.replanning and solver.repair()):
        if not solver.finished:
            solver.tighten_bound()
        solver.anneal()
    best = solver.best
    return Deployment.of(scenario, best.spots["uav"], best.positions(solver.problem), best.server)


def warm_up(scenario: Scenario) -> None:
    """Compile both kernels, or load them from the cache."""
    solver = Solver(scenario, Options(effort=1e-3), Search(np.random.default_rng(0)))
    solver.descend(PARAMS.first_precision)
    solver.tighten_bound()


class Solver:
    """The `state` under search, the `best` so far, and the latter's mean response time `best_s`."""

    def __init__(self, scenario: Scenario, options: Options, search: Search) -> None:
        self._scenario = scenario
        self._search = search
        self._work = options.effort * work_for(len(scenario.devices), SEARCH_WORK)
        self._bound_work = options.effort * work_for(len(scenario.devices), BOUND_WORK)
        self._bounds = LowerBounds(scenario)
        search.bound = self._bounds.overhead_s()
        reach_m = np.inf if scenario.is_radial else self._bounds.reach_m()  # it makes a grid finer
        self.problem, self.state = start(scenario, search, options, reach_m)
        self.best_s = np.inf
        self._keep_if_best()

    @property
    def finished(self) -> bool:
        """Whether time is up, or the bound shows that nothing is left to gain."""
        return self._search.expired or self.best_s <= (self._search.bound or 0.0) * SLACK

    @property
    def replanning(self) -> bool:
        """Whether any UAV is tied to its spot in the previous plan. Until none is, UAVs trade no spots."""
        return bool(self.state.spots["relocation_s"].any())

    def tighten_bound(self) -> None:
        budget = Budget(self._search, self._bound_work, BOUND_TIME_SHARE)
        tight_s = self._bounds.lagrangian_s(self._best_saved_s, budget, self._search.rng)
        self._search.bound = max(self._search.bound or 0.0, tight_s)

    def descend(self, precision: float) -> None:
        """One round that settles every UAV in a local optimum: all at once, if the fleet is small enough."""
        spots = np.flatnonzero(np.isfinite(self.state.spots["x"]))
        group_size = PARAMS.group
        if len(spots) <= min(PARAMS.whole_fleet, PARAMS.whole_fleet_links / len(self.state.server)):
            spots = spots[:1].repeat(2)  # the second pass takes in the local devices that are then near
            group_size = PARAMS.whole_fleet
        rules = MoveRules(0.0, group_size, precision * self.best_s, not self.replanning)
        while len(spots) and not self._search.expired:
            nowhere = np.full((len(spots), 2), np.nan)
            stay = Moves(spots, nowhere, np.zeros_like(spots), np.zeros(len(spots)), np.zeros((0, 0, 2)))
            tried, _ = try_moves(self.problem, self.state, stay, rules, PARAMS.slice_work)
            spots = spots[tried:]
        self._keep_if_best()
        self._search.record(self.best_s)

    def repair(self) -> bool:
        """Try moves that gain, for longer the more they do. Returns whether enough UAVs could stay."""
        patience = 1
        for _ in range(PARAMS.repair_rounds):
            if patience == 0 or self.finished:
                break
            before_s = self.best_s
            self._try_random_moves(Budget(self._search, self._work * PARAMS.repair_work))
            patience += 2 if self.best_s < before_s * (1 - PARAMS.repair_gain) else -1
        flying = self.state.spots[np.isfinite(self.state.spots["x"])]
        if np.sum(flying["relocation_s"] == 0) >= PARAMS.restart_fraction * max(len(flying), 1):
            return False
        work = self._work / PARAMS.rounds
        while self._search.timed and not self.finished:
            self._try_random_moves(Budget(self._search, work))
            work *= 1.25  # so that a long time limit gives no long history
        return True

    def anneal(self) -> None:
        """Cool once; or, with a time limit, again and again for twice as long each time.

        Each round also has its share of the time, so a cooling that is short of time still ends cold.
        """
        search = self._search
        work = self._work
        rounds = PARAMS.rounds
        cooling = Cooling(PARAMS.limited_hot if self.problem.limited_links else PARAMS.hot, PARAMS.cold)
        self._return_to_best()
        while not self.finished:
            round_s = search.remaining_s / (rounds + 1)  # one share is for the last descent
            for done, temperature in enumerate(cooling.steps(rounds)):
                if self.finished:
                    return
                self._try_random_moves(Budget(search, work / rounds, 1 / (rounds + 1 - done)), temperature)
            self._return_to_best()
            self.descend(PARAMS.last_precision)
            if not search.timed:
                return
            if search.remaining_s < 2 * round_s:  # too little for another cooling
                self._try_random_moves(Budget(search))
            work *= 2
            rounds = PARAMS.rounds // 3

    def _try_random_moves(self, budget: Budget, temperature: float = 0.0) -> None:
        """One round, which lasts until `budget` is exhausted.

        `temperature` is in units of the mean response time times the root of a UAV's load, which is how the
        differences between deployments grow. At 0, only gains are kept.
        """
        load = min(self.problem.capacity, len(self.state.server) / len(self.state.spots))
        temperature_s = temperature * self.best_s * load**0.5
        least_s = PARAMS.move_precision * self.best_s
        rules = MoveRules(temperature_s, PARAMS.group, least_s, not self.replanning)
        while not budget.exhausted:
            moves = random_moves(self.problem, self.state, self._search.rng)
            work_limit = min(PARAMS.slice_work, budget.work_left)
            _, work = try_moves(self.problem, self.state, moves, rules, work_limit)
            budget.spend(work)
        self._keep_if_best()
        self._search.record(self.best_s)

    def _keep_if_best(self) -> None:
        state = self.state
        saved = saved_s(self._scenario, state.spots["uav"], state.positions(self.problem), state.server)
        mean_s = float(np.mean(self.problem.local_s - saved))
        if mean_s < self.best_s:
            self.best = state.copy()
            self.best_s = mean_s
            self._best_saved_s: Floats = saved

    def _return_to_best(self) -> None:
        """Go on from the best so far, with no UAV tied to its spot."""
        self.state = self.best.copy()
        self.state.spots["relocation_s"] = 0
