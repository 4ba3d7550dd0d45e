"""How `auto` spends its work: on a first deployment or a repair, on the bound, and on annealing."""

from functools import cached_property

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.placing import fastest_uavs, previous_positions
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.most_served import hold
from uavmec_ros.planners.most_served.association import associate
from uavmec_ros.planners.most_served.auto.annealing import Annealer
from uavmec_ros.planners.most_served.auto.bound import Relaxation, capacity_bound

WORK_BY_DEVICES = ([0, 30, 300, 1000, 10_000, 100_000], [5e6, 2e7, 7e7, 3.2e8, 8e8, 3e9])
"""The work of a plan from scratch."""
LAUNCH_SHARE, BOUND_SHARE, REPAIR_SHARE = 0.03, 0.5, 0.015
SLICE_WORK = 2e6
"""The clock is read at least this often."""
ROUNDS = 20
HOT, REPAIR_HOT, COLD = 1.2, 0.25, 0.1
"""Temperatures, in devices, for UAVs that serve about 50 each."""
SLIGHT_DAMAGE = 0.05
"""Up to this share of the service lost or newly found, a repair is enough."""
CLOSE_GAP = 0.01
"""A bound this close to the plan is not worth more work."""
MAX_HOLD_DEVICES = 2000


class Campaign:
    """One run of `auto`."""

    def __init__(self, scenario: Scenario, effort: float, search: Search) -> None:
        self._scenario, self._search = scenario, search
        self._work = effort * float(np.interp(len(scenario.devices), *WORK_BY_DEVICES))
        self._bound = capacity_bound(scenario)
        self._uavs, flying, positions = _fleet(scenario, search)
        earlier = search.previous and search.previous.solution
        self._previous = earlier if isinstance(earlier, Deployment) and len(flying) else None
        self._best = associate(scenario, flying, positions, self._previous)

    def run(self) -> Deployment:
        search = self._search
        if self._served < self._bound:
            if self._previous is None:
                self._plan()
            else:
                self._repair(self._previous)
        if search.timed and not self._over:
            self._use_up_time()
        if not search.history or search.history[-1] < self._served:
            search.record(self._served)
        search.bound = self._bound
        return self._best

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._scenario)

    @property
    def _served(self) -> int:
        return int(self._best.served.sum())

    @property
    def _over(self) -> bool:
        return self._served >= self._bound or self._search.expired

    def _plan(self) -> None:
        """From scratch. A short search comes first, so that a time limit soon has a good plan to return."""
        annealer = self._launch(self._best, LAUNCH_SHARE * self._work)
        self._cool(annealer, 0.1 * self._work, HOT / 2, ROUNDS // 4)
        self._prove(BOUND_SHARE * self._work, annealer.served)
        self._cool(annealer, 0.9 * self._work, HOT, ROUNDS)
        self._adopt(annealer)
        if not self._over and len(self._scenario.devices) <= MAX_HOLD_DEVICES:
            # Where that is cheap, make sure of doing no worse than the paper.
            rival = Search(self._search.rng, deadline=self._search.deadline)
            self._offer(hold.propose(self._scenario, hold.Options(), rival))

    def _repair(self, previous: Deployment) -> None:
        """A short, cool search; then a longer one, if the change of demand or fleet turns out to be large."""
        kept, work = self._served, REPAIR_SHARE * self._work
        annealer = self._launch(self._best, work / 2)
        self._cool(annealer, work, REPAIR_HOT, 3)
        lost, found = previous.served.sum() - annealer.served, annealer.served - kept
        damage = max(lost, found) / max(annealer.served, 1)
        if damage > SLIGHT_DAMAGE:
            self._cool(annealer, min(2 * damage, 1) * self._work, HOT, ROUNDS)
        self._adopt(annealer)

    def _use_up_time(self) -> None:
        """Anneal again and again, each time for longer, as far as the time allows."""
        work = self._work
        while not self._over:
            annealer = self._launch(self._best, LAUNCH_SHARE * work)
            work *= 2
            self._cool(annealer, work, HOT, ROUNDS // 4)
            self._adopt(annealer)
            self._prove(BOUND_SHARE * work / 2, self._served)

    def _launch(self, start: Deployment, work: float) -> Annealer:
        """Send the UAVs that `start` leaves on the ground one by one, the fastest first."""
        annealer = Annealer(self._scenario, self._uavs, start, self._search.rng, self._previous is not None)
        for uav in annealer.grounded:
            if annealer.served >= self._bound or (self._search.expired and annealer.served > self._served):
                break
            share = work / len(self._uavs)
            annealer.launch(uav, min(share, SLICE_WORK / 20) if self._search.timed else share, self._bound)
        return annealer

    def _cool(self, annealer: Annealer, work: float, hot: float, rounds: int) -> None:
        """Cool from `hot` over `work`, or over the time left if that ends first."""
        search, first, time_s = self._search, annealer.work, self._search.remaining_s
        hot *= max(np.sqrt(annealer.served / len(self._uavs) / 50), 0.6)
        for round_end in np.arange(1, rounds + 1) / rounds:
            if annealer.served >= self._bound or search.expired:
                return
            while annealer.served < self._bound:
                done = (annealer.work - first) / work
                if search.timed:
                    done = max(done, 1 - search.remaining_s / time_s)
                if done >= round_end:
                    break
                annealer.run(min(work / rounds / 2, SLICE_WORK), hot * (COLD / hot) ** done, self._bound)
            search.record(max(annealer.served, self._served, *search.history[-1:]))

    def _prove(self, work: float, served: int) -> None:
        """Lower the bound toward `served`, in at most a third of the time left."""
        search, reserve_s = self._search, self._search.remaining_s * 2 / 3
        good_enough = served * (1 + CLOSE_GAP)
        if search.expired or self._bound <= good_enough:
            return
        relaxation = self._relaxation
        while self._bound > good_enough and relaxation.work < work and search.remaining_s >= reserve_s:
            relaxation.tighten()
            self._bound = min(self._bound, relaxation.bound)

    def _adopt(self, annealer: Annealer) -> None:
        """Take the annealer's best if it gains, with the exact radio and with few handovers."""
        if annealer.served <= self._served:
            return
        found = annealer.best()
        uavs = self._scenario.fleet.indices(found.uav_ids)
        if self._previous is not None and not self._search.expired:
            self._offer(associate(self._scenario, uavs, found.positions, self._previous))
        elif annealer.served < self._bound and not self._search.expired:
            self._offer(associate(self._scenario, uavs, found.positions, found))
        self._offer(found)

    def _offer(self, deployment: Deployment) -> None:
        if deployment.served.sum() > self._served:
            self._best = deployment


def _fleet(scenario: Scenario, search: Search) -> tuple[Ints, Ints, Floats]:
    """The UAVs to plan with; those of them that can stay where the previous plan had them; and where."""
    flying, positions = previous_positions(scenario, np.arange(scenario.fleet.size), search.previous)
    clear = ~np.isnan(ground_crowded(scenario, positions[None])[0, :, 0])
    fastest = fastest_uavs(scenario)
    return np.concatenate([fastest, np.setdiff1d(flying[clear], fastest)]), flying[clear], positions[clear]
