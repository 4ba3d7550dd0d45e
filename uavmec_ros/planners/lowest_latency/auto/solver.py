"""How `auto` spends its work, or its time: a descent, the bound, then annealing or a repair."""

import numpy as np
import shapely

from uavmec_ros.model.arrays import SLACK
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.radio import LogDistance
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.lowest_latency.auto.annealing import Annealer
from uavmec_ros.planners.lowest_latency.auto.bound import BestLinks, overhead_bound_s
from uavmec_ros.planners.lowest_latency.auto.lagrangian import lagrangian_bound_s

DEVICES = (1, 20, 100, 300, 800, 10_000)
SEARCH_WORK = (1e6, 2e7, 1.7e8, 1.7e8, 8e8, 1.7e9)
BOUND_WORK = (1e5, 1e6, 3e6, 3e6, 1.5e7, 3e7)
"""The default work at each number of DEVICES."""

BOUND_TIME, BOUND_WORK_PER_S = 0.4, 1e7
"""The most of a time limit that the bound may take, and a cautious guess at its pace."""

ROUNDS = 30
FIRST_HEAT, LAST_HEAT = 0.018, 0.001

REPAIR_WORK = 0.005
REPAIR_GAIN = 1e-3
"""A round of repair is this share of the default work, and earns more if it gains this share of the score."""

UPHEAVAL = 0.7
"""Once this share of the UAVs has had to move, a replan searches as widely as a first plan."""


def plan(scenario: Scenario, search: Search, effort: float, move_gain: float) -> Deployment:
    annealer, links = Annealer(scenario, search, move_gain), BestLinks(scenario)
    search.bound = overhead_bound_s(scenario, links)
    work = effort * float(np.interp(len(scenario.devices), DEVICES, SEARCH_WORK))
    annealer.settle()
    annealer.note()
    if annealer.held:
        _repair(annealer, work)
        if annealer.unsettled < UPHEAVAL:
            while search.timed and not _finished(annealer):
                annealer.wander(max(annealer.work / 4, work / ROUNDS), 0.0)
                annealer.note()
            return annealer.deployment
        annealer.release()
    if not _finished(annealer):
        search.bound = max(search.bound, _tight_bound_s(annealer, links, effort))
    _anneal(annealer, work)
    return annealer.deployment


def compile_kernels() -> None:
    """Plan for two devices, which compiles every kernel or loads it from numba's cache."""
    scenario = Scenario(
        objective=Objective.LOWEST_LATENCY,
        fleet=Fleet(size=1, cpu_hz=(3e9,), altitude_m=(20, 20)),
        radio=LogDistance(bandwidth_hz=1e7, noise_dbm=-50, gain_at_1m_db=-20, exponent=2),
        airspace=Airspace(shapely.box(0, 0, 100, 100)),
        devices=Devices.at([[0, 0], [90, 90]], task_bits=1e7, cycles_per_bit=100, cpu_hz=1e9, tx_power_w=1),
    )
    plan(scenario, Search(np.random.default_rng(0)), 1e-3, 0.0)


def _finished(annealer: Annealer) -> bool:
    """Whether time is up, or the bound shows that nothing is left to gain."""
    return annealer.search.expired or annealer.best_s <= (annealer.search.bound or 0.0) * SLACK


def _repair(annealer: Annealer, work: float) -> None:
    """Try moves that gain, for longer the more they do."""
    patience, until = 1, annealer.work + work / 2
    while patience and annealer.work < until and not _finished(annealer):
        before_s = annealer.best_s
        annealer.wander(work * REPAIR_WORK, 0.0)
        annealer.note()
        patience += 2 if annealer.best_s < before_s * (1 - REPAIR_GAIN) else -1


def _tight_bound_s(annealer: Annealer, links: BestLinks, effort: float) -> float:
    scenario, search = annealer.scenario, annealer.search
    work = effort * float(np.interp(len(scenario.devices), DEVICES, BOUND_WORK))
    left_s = max(search.remaining_s, 1e-9)
    work = min(work, BOUND_TIME * left_s * BOUND_WORK_PER_S)

    def time_left() -> float:
        return 1 - (1 - search.remaining_s / left_s) / BOUND_TIME if search.timed else 1.0

    return lagrangian_bound_s(scenario, links, annealer.best_saved_s, work, search.rng, time_left)


def _anneal(annealer: Annealer, work: float) -> None:
    """Cool once over `work`; or, with a time limit, again and again for twice as long each time.

    Each round also has its share of the time, so a cooling that is short of time still ends cold.
    """
    search, rounds = annealer.search, ROUNDS
    while not _finished(annealer):
        share_s = search.remaining_s / (rounds + 1) if search.timed else 0.0
        for done, heat in enumerate(np.geomspace(FIRST_HEAT, LAST_HEAT, rounds)):
            if _finished(annealer):
                return
            annealer.wander(work / rounds, heat, (rounds - done) * share_s)
            annealer.note()
        annealer.return_to_best()
        annealer.settle(1e-7)
        annealer.note()
        if not search.timed:
            return
        if search.remaining_s < 2 * share_s:  # too little for another cooling
            annealer.wander(np.inf, 0.0)
            annealer.note()
        work, rounds = 2 * work, ROUNDS // 3
