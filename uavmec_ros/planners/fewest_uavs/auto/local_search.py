"""The outer search of `auto`: take UAVs away or move them far, and let the annealer mend what breaks."""

import math

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Ints, ground_distance_m
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.fewest_uavs.auto.bound import Bound
from uavmec_ros.planners.fewest_uavs.auto.construction import launch_greedily, launch_idle, outermost_first
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS, SERVE_ALL, SERVE_MOST, AnnealingParams
from uavmec_ros.planners.fewest_uavs.auto.solution import WorkingSolution


class IteratedLocalSearch:
    """Improves `best` by trials, which try in turn to serve more devices and to use fewer UAVs.

    With `minimal_change`, for a replan, `best` changes only for a better one, and UAVs do not trade places.
    """

    def __init__(self, start: WorkingSolution, bound: Bound, minimal_change: bool) -> None:
        self.best = start.feasible()
        self._bound = bound
        self._minimal_change = minimal_change
        self._rng = start.search.rng
        self._devices = len(start.xy)
        counted_devices = (min(self._devices, PARAMS.many_devices) + self._devices) / 2
        self._round_work = PARAMS.round_work * counted_devices + PARAMS.setup_work[0]
        self._trials = 0
        self._removals = math.inf  # the most UAVs to take away at once

    @property
    def optimal(self) -> bool:
        """Whether no plan serves more, and none serves as many with fewer UAVs."""
        return not self._may_serve(self.best.served + 1) and not self._excess

    def run(self, budget: Budget) -> None:
        """Make trials until `budget` is exhausted, or `best` is optimal."""
        recorded = 0.0
        while not self.optimal and not budget.exhausted:
            before = self.best.rank
            self._trials += 1
            if self._may_serve(self.best.served + 1) and (self._trials % 2 or not self._excess):
                self._serve_more(budget)
            else:
                self._use_fewer(budget)
            if self.best.rank < before or budget.spent - recorded > budget.work / PARAMS.records:
                self.best.search.record(len(self.best.flying))
                recorded = budget.spent

    @property
    def _excess(self) -> int:
        return len(self.best.flying) - self._bound.uavs_for(self.best.served)

    def _may_serve(self, devices: int) -> bool:
        return devices <= self._devices and self._bound.uavs_for(devices) <= self.best.scenario.fleet.size

    def _serve_more(self, budget: Budget) -> None:
        """Launch the rest of the fleet. Two trials in three aim for everyone, if the bound allows that."""
        trial = self.best.copy()
        launch_greedily(trial, outermost_first(trial))
        launch_idle(trial, self._rng.permutation(trial.unserved))
        if self._may_serve(self._devices) and self._trials % 3:
            self._pursue(trial, SERVE_ALL, budget, self._devices, PARAMS.perturbations)
        else:
            if self._trials > 1:
                self._perturb(trial)
            self._pursue(trial, SERVE_MOST, budget, self._devices, 0)

    def _use_fewer(self, budget: Budget) -> None:
        """Ground some UAVs, and try to serve as many without them. A failure halves the number."""
        self._removals = int(max(min(self._removals, PARAMS.excess_removed * self._excess), 1))
        several = self._removals > 1
        goal = self.best.served
        trial = self.best.copy()
        trial.ground(self._least_needed(trial)[: self._removals])
        if not self._minimal_change:
            trial.promote()
        params = SERVE_ALL if goal == self._devices else SERVE_MOST
        closest = self._pursue(trial, params, budget, goal, 0 if several else PARAMS.perturbations)
        if closest.served < goal:
            self._removals //= 2
            if several:  # most of the UAVs may have gone for good, although not all
                launch_greedily(closest, outermost_first(closest))
                self._offer(closest)

    def _pursue(
        self, trial: WorkingSolution, params: AnnealingParams, budget: Budget, goal: int, perturbations: int
    ) -> WorkingSolution:
        """Anneal until `goal` devices are served, or progress ends. Returns the closest that it came."""
        trial.reset_weights()
        closest = trial.feasible()
        most_served = -1
        stalled = 0
        while closest.served < goal and not budget.exhausted:
            trial.anneal(params, budget, self._round_work)
            feasible = trial.feasible()
            if feasible.rank <= closest.rank:
                closest = feasible
            stalled = 0 if feasible.served > most_served else stalled + 1
            most_served = max(most_served, feasible.served)
            if stalled >= PARAMS.patience:
                if perturbations == 0:
                    break
                self._perturb(trial)
                perturbations -= 1
                most_served = -1
        self._offer(closest)
        return closest

    def _offer(self, feasible: WorkingSolution) -> None:
        if feasible.rank < self.best.rank or (feasible.rank == self.best.rank and not self._minimal_change):
            self.best = feasible

    def _perturb(self, trial: WorkingSolution) -> None:
        """Help a device that has long been at fault: swap a faster UAV in near it, or send one to it."""
        unserved, flying = trial.feasible().unserved, trial.flying
        if not len(unserved) or not len(flying):
            return
        devices = trial.state.devices[unserved]
        need = (devices["unserved_weight"] + devices["late_weight"]) * self._rng.random(len(unserved))
        seed = unserved[[need.argmax()]]
        distance_m = ground_distance_m(trial.positions[flying], trial.xy[seed])

        nearest = flying[distance_m.argmin()]
        service_hz = trial.state.uavs["service_hz"]
        faster = flying[service_hz[flying] > service_hz[nearest]]
        if len(faster) and not self._minimal_change and self._rng.random() < 0.5:
            trial.exchange(nearest, self._rng.choice(faster))
            trial.shed()
            return

        in_the_way = flying[distance_m < trial.scenario.fleet.min_separation_m]
        evicting = len(in_the_way) and self._rng.random() < 0.5
        trial.ground(in_the_way if evicting else self._least_needed(trial)[:1])
        trial.assign(seed, UNSERVED, UNSERVED)
        launch_greedily(trial, seed)
        if len(trial.flying) < len(flying):
            launch_idle(trial, seed)
        if not self._minimal_change:
            trial.promote()

    def _least_needed(self, solution: WorkingSolution) -> Ints:
        """The flying UAVs, first those whose devices are few and near other UAVs, with some chance in it."""
        flying, home = solution.flying, solution.state.devices["home"]
        if len(flying) == 1:
            return flying
        tree = KDTree(solution.positions[flying, :2])
        served = np.flatnonzero(home != UNSERVED)
        distance_m, near = tree.query(solution.xy[served], 2)
        other_m = np.where(flying[near[:, 0]] == home[served], distance_m[:, 1], distance_m[:, 0])
        reaches = np.minimum(other_m / solution.reach_m[served], PARAMS.removal_reaches)
        hardship = PARAMS.removal_floor + reaches**PARAMS.removal_power
        cost = PARAMS.removal_floor + np.bincount(home[served], hardship, len(solution.state.uavs))[flying]
        cost *= self._rng.lognormal(0, PARAMS.removal_noise, len(flying))
        _, neighbours = tree.query(tree.data, min(PARAMS.removal_neighbours, len(flying)))
        return flying[np.lexsort((cost, cost > cost[neighbours].min(axis=1)))]
