"""How `auto` spends its work: on a first deployment or a repair, on the bound, and on annealing."""

from functools import cached_property

import numpy as np

from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.budget import BOUND_TIME_SHARE, Budget, Cooling, work_for
from uavmec_ros.planners.common.centring import centred
from uavmec_ros.planners.common.compiled_planner import AutoOptions
from uavmec_ros.planners.common.placing import fastest_uavs, previous_positions
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.most_served import hold
from uavmec_ros.planners.most_served.association import associate
from uavmec_ros.planners.most_served.auto.annealer import Annealer
from uavmec_ros.planners.most_served.auto.bound import LagrangianBound, capacity_bound
from uavmec_ros.planners.most_served.auto.params import PARAMS, WORK_BY_DEVICES


def propose(scenario: Scenario, options: AutoOptions, search: Search) -> Deployment:
    return centred(scenario, Solver(scenario, options.effort, search).run(), search)


def warm_up(scenario: Scenario) -> None:
    """Call every kernel."""
    propose(scenario, AutoOptions(), Search(np.random.default_rng(0)))
    LagrangianBound(scenario).tighten()


class Solver:
    """One run of `auto`. It starts from the UAVs that can stay where the previous plan had them."""

    def __init__(self, scenario: Scenario, effort: float, search: Search) -> None:
        self._scenario = scenario
        self._search = search
        self._work = effort * work_for(len(scenario.devices), WORK_BY_DEVICES)
        self._bound = capacity_bound(scenario)
        flying, positions = previous_positions(scenario, np.arange(scenario.fleet.size), search.previous)
        clear = ~np.isnan(ground_crowded(scenario, positions[None])[0, :, 0])
        fastest = fastest_uavs(scenario)
        self._uavs = np.concatenate([fastest, np.setdiff1d(flying[clear], fastest)])
        self._previous = search.previous.deployment if search.previous and len(flying) else None
        self._best = associate(scenario, flying[clear], positions[clear], self._previous)

    def run(self) -> Deployment:
        search = self._search
        if self._served < self._bound:
            if self._previous is None:
                self._plan_afresh()
            else:
                self._repair(self._previous)
        if search.timed:
            self._use_up_time()
        if not search.history or search.history[-1] < self._served:
            search.record(self._served)
        search.bound = self._bound
        return self._best

    @cached_property
    def _lagrangian(self) -> LagrangianBound:
        return LagrangianBound(self._scenario)

    @property
    def _served(self) -> int:
        return int(self._best.served.sum())

    def _finished(self, served: int) -> bool:
        return served >= self._bound or self._search.expired

    def _plan_afresh(self) -> None:
        """A short search comes first, so that the bound has a target and a time limit has a good plan."""
        annealer = self._launch(PARAMS.launch_share * self._work)
        self._anneal(annealer, PARAMS.first_share * self._work, PARAMS.hot / 2, PARAMS.rounds // 4)
        self._tighten_bound(PARAMS.bound_share * self._work, annealer.served)
        self._anneal(annealer, (1 - PARAMS.first_share) * self._work, PARAMS.hot, PARAMS.rounds)
        self._adopt(annealer)
        if not self._finished(self._served) and len(self._scenario.devices) <= PARAMS.max_hold_devices:
            rival = Search(self._search.rng, deadline=self._search.deadline)
            self._offer(hold.propose(self._scenario, hold.Options(), rival))

    def _repair(self, previous: Deployment) -> None:
        """A short, cool search; then a longer one, if the change of demand or fleet turns out to be large."""
        work = PARAMS.repair_share * self._work
        annealer = self._launch(work / 2)
        self._anneal(annealer, work, PARAMS.repair_hot, PARAMS.repair_rounds)
        lost = previous.served.sum() - annealer.served
        gained = annealer.served - self._served
        change = max(lost, gained) / max(annealer.served, 1)
        if change > PARAMS.slight_change:
            self._anneal(annealer, min(2 * change, 1) * self._work, PARAMS.hot, PARAMS.rounds)
        self._adopt(annealer)

    def _use_up_time(self) -> None:
        """Anneal and tighten the bound by turns, each time for twice as long, until the time is up."""
        work = self._work
        while not self._finished(self._served):
            annealer = self._launch(PARAMS.launch_share * work)
            self._anneal(annealer, 2 * work, PARAMS.hot, PARAMS.rounds // 4)
            self._adopt(annealer)
            self._tighten_bound(PARAMS.bound_share * work / 2, self._served)
            work *= 2

    def _launch(self, work: float) -> Annealer:
        """Start from the best deployment, and send up the UAVs that it leaves down, the fastest first."""
        search = self._search
        annealer = Annealer(self._scenario, self._uavs, self._best, search.rng, self._previous is not None)
        work_each = work / len(self._uavs)
        if search.timed:
            work_each = min(work_each, PARAMS.launch_work)
        for uav in annealer.grounded:
            if self._finished(annealer.served) and annealer.served > self._served:
                break
            annealer.run(work_each, 0.0, self._bound, only=uav)
        return annealer

    def _anneal(self, annealer: Annealer, work: float, hot: float, rounds: int) -> None:
        """Cool from `hot` over `work`, or over the time left if that ends first."""
        search = self._search
        budget = Budget(search, work)
        scale = max(np.sqrt(annealer.served / len(self._uavs) / PARAMS.usual_devices), PARAMS.min_scale)
        cooling = Cooling(hot * scale, PARAMS.cold)
        slice_work = min(work / rounds / 2, PARAMS.slice_work)
        for round_end in np.arange(1, rounds + 1) / rounds:
            if self._finished(annealer.served):
                return
            while annealer.served < self._bound and budget.progress < round_end:
                budget.spend(annealer.run(slice_work, cooling.at(budget.progress), self._bound))
            search.record(max(annealer.served, self._served, *search.history[-1:]))

    def _tighten_bound(self, work: float, served: int) -> None:
        """Lower the bound until it is close to `served`."""
        budget = Budget(self._search, work, BOUND_TIME_SHARE)
        while self._bound > served * (1 + PARAMS.close_gap) and not budget.exhausted:
            budget.spend(self._lagrangian.tighten())
            self._bound = min(self._bound, self._lagrangian.value)

    def _adopt(self, annealer: Annealer) -> None:
        """Take the annealer's best if it gains, with the exact radio and with few handovers."""
        if annealer.served <= self._served:
            return
        found = annealer.best()
        if not self._search.expired and (self._previous or annealer.served < self._bound):
            uavs = self._scenario.fleet.indices(found.uav_ids)
            self._offer(associate(self._scenario, uavs, found.positions, self._previous or found))
        self._offer(found)

    def _offer(self, deployment: Deployment) -> None:
        if deployment.served.sum() > self._served:
            self._best = deployment
