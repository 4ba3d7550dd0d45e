"""The outer search of `auto`: take UAVs away or move them far, and let the annealer mend what breaks."""

import math

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.fewest_uavs.auto.annealing import Tactics
from uavmec_ros.planners.fewest_uavs.auto.bound import Bound
from uavmec_ros.planners.fewest_uavs.auto.launching import from_the_edge, launch, launch_idle
from uavmec_ros.planners.fewest_uavs.auto.swarm import UPKEEP_WORK, Swarm
from uavmec_ros.planners.interface import Search

CHASING = Tactics()
"""For serving everyone: a device gets dearer for as long as it waits, until it displaces others."""
COUNTING = Tactics(unserved_growth=0.0, focus=0.3, temperature=0.02)
"""For serving the most: every device is worth the same."""
PATIENCE = 3
"""Rounds without a new low in waiting devices, after which a trial has stalled."""
KICKS = 4
ROUND_WORK = 2000
"""For each device of a small scenario; half as much for those beyond."""
RECORDS = 30


class Descent:
    """Holds the `best` swarm so far.

    If `sparing`, `best` changes only for a better one, and UAVs do not trade places.
    """

    def __init__(self, start: Swarm, search: Search, bound: Bound, sparing: bool) -> None:
        self.best, self._search, self._bound = start.settled(), search, bound
        self._devices, self._sparing = len(start.xy), sparing
        self._round_work = ROUND_WORK * (min(self._devices, 1000) + self._devices) / 2 + UPKEEP_WORK
        self._work_left, self._trials = 0.0, 0
        self._stride = math.inf  # UAVs to take away at once

    @property
    def optimal(self) -> bool:
        """Whether no plan serves more, and none serves as many with fewer UAVs."""
        return not self._may_serve_more and not self._excess

    def run(self, work: float) -> None:
        self._work_left, recorded = work, work
        while not self.optimal and not self._spent:
            before, self._trials = self.best.rank, self._trials + 1
            if self._may_serve_more and (self._trials % 2 or not self._excess):
                self._serve_more()
            else:
                self._use_fewer()
            if self.best.rank < before or recorded - self._work_left > work / RECORDS:
                self._search.record(len(self.best.flying))
                recorded = self._work_left

    @property
    def _spent(self) -> bool:
        return self._work_left <= 0 or self._search.expired

    @property
    def _excess(self) -> int:
        return len(self.best.flying) - self._bound.uavs_for(self.best.served)

    @property
    def _may_serve_more(self) -> bool:
        return self.best.served < self._devices and self._within_fleet(self.best.served + 1)

    def _within_fleet(self, served: int) -> bool:
        return self._bound.uavs_for(served) <= self.best.scenario.fleet.size

    def _serve_more(self) -> None:
        trial = self.best.copy()
        self._reinforce(trial)
        launch_idle(trial, self._search.rng.permutation(trial.waiting))
        chasing = self._within_fleet(self._devices) and self._trials % 3 != 0
        if not chasing and self._trials > 1:
            self._kick(trial)
        self._pursue(trial, CHASING if chasing else COUNTING, 0, KICKS if chasing else 0)

    def _use_fewer(self) -> None:
        self._stride = stride = int(max(min(self._stride, self._excess / 3), 1))
        trial, goal = self.best.copy(), len(self.best.waiting)
        trial.ground(self._most_dispensable(trial, stride))
        if not self._sparing:
            trial.promote()
        closest = self._pursue(trial, COUNTING if goal else CHASING, goal, KICKS if stride == 1 else 0)
        if len(closest.waiting) > goal:
            self._stride = stride // 2
            if stride > 1:  # most of the UAVs may have gone for good, although not all
                self._reinforce(closest)
                self._offer(closest)

    def _pursue(self, trial: Swarm, tactics: Tactics, goal: int, kicks: int) -> Swarm:
        """Anneal until no more than `goal` devices wait, or progress ends. Returns the closest it came."""
        trial.reset_prices()
        closest, lowest, stalled = trial.settled(), math.inf, 0
        while len(closest.waiting) > goal and not self._spent:
            self._work_left -= trial.anneal(tactics, min(self._round_work, self._work_left + 1), self._search)
            settled = trial.settled()
            closest = min(settled, closest, key=lambda swarm: swarm.rank)
            lowest, stalled = min(lowest, settled.rank[0]), 0 if settled.rank[0] < lowest else stalled + 1
            if stalled >= PATIENCE:
                if (kicks := kicks - 1) < 0:
                    break
                self._kick(trial)
                lowest = math.inf
        self._offer(closest)
        return closest

    def _offer(self, settled: Swarm) -> None:
        if settled.rank < self.best.rank or (settled.rank == self.best.rank and not self._sparing):
            self.best = settled

    def _reinforce(self, swarm: Swarm) -> None:
        if len(swarm.grounded):
            launch(swarm, from_the_edge(swarm), lambda: self._search.expired)

    def _kick(self, trial: Swarm) -> None:
        """Send a UAV that is little needed to where a device has waited long."""
        waiting = trial.settled().waiting
        if len(waiting) and len(trial.flying):
            devices = trial.ledger.devices[waiting]
            need = (devices["unserved_price"] + devices["late_price"]) * self._search.rng.random(len(waiting))
            seed, flying = waiting[[need.argmax()]], len(trial.flying)
            if not self._sparing and self._search.rng.random() < 0.5 and self._trade_cpus(trial, seed[0]):
                return
            in_the_way = self._crowding(trial, seed[0])
            evicting = len(in_the_way) and self._search.rng.random() < 0.5
            trial.ground(in_the_way if evicting else self._most_dispensable(trial, 1))
            trial.assign(seed, UNSERVED, UNSERVED)
            launch(trial, seed)
            if len(trial.flying) < flying:
                launch_idle(trial, seed)
            if not self._sparing:
                trial.promote()

    def _crowding(self, trial: Swarm, device: int) -> Ints:
        """The UAVs whose separation may keep another from hovering above `device`."""
        flying = trial.flying
        return flying[trial.distances_m(device)[flying] < trial.scenario.fleet.min_separation_m]

    def _trade_cpus(self, trial: Swarm, device: int) -> bool:
        """Put a faster UAV from elsewhere in place of the one nearest to `device`, if there is one."""
        flying, service_hz = trial.flying, trial.ledger.uavs["service_hz"]
        nearest = flying[trial.distances_m(device)[flying].argmin()]
        if not len(faster := flying[service_hz[flying] > service_hz[nearest]]):
            return False
        trial.exchange(nearest, self._search.rng.choice(faster))
        trial.shed()
        return True

    def _most_dispensable(self, swarm: Swarm, count: int) -> Ints:
        """UAVs whose devices are few and near other UAVs, with some chance in it. Neighbours go last."""
        flying, home = swarm.flying, swarm.ledger.devices["home"]
        if len(flying) == 1:
            return flying
        tree, served = KDTree(swarm.positions[flying, :2]), np.flatnonzero(home >= 0)
        distance_m, near = tree.query(swarm.xy[served], 2)
        other_m = np.where(flying[near[:, 0]] == home[served], distance_m[:, 1], distance_m[:, 0])
        hardship = 0.1 + np.minimum(other_m / swarm.optimism.reach_m[served], 1.5) ** 4
        loss = np.bincount(home[served], hardship, len(swarm.ledger.uavs))[flying] + 0.1
        loss *= self._search.rng.lognormal(0, 0.3, len(flying))
        _, neighbours = tree.query(tree.data, min(4, len(flying)))
        return flying[np.lexsort((loss, loss > loss[neighbours].min(axis=1)))[:count]]
