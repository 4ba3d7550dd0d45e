"""The stages of `auto`. Importing this module loads numba."""

import dataclasses
import math
from functools import cache

import numpy as np
import shapely

from uavmec_ros.model.devices import Devices
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.radio import LogDistance
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.planners.fewest_uavs.auto.annealing import Tactics
from uavmec_ros.planners.fewest_uavs.auto.bound import Bound
from uavmec_ros.planners.fewest_uavs.auto.coverage import coverage_shares
from uavmec_ros.planners.fewest_uavs.auto.descent import Descent
from uavmec_ros.planners.fewest_uavs.auto.launching import from_the_crowds, from_the_edge, launch
from uavmec_ros.planners.fewest_uavs.auto.optimism import Optimism
from uavmec_ros.planners.fewest_uavs.auto.swarm import Swarm
from uavmec_ros.planners.fewest_uavs.auto.warm_start import WarmStart
from uavmec_ros.planners.interface import Search

WORK_BY_DEVICES = {0: 1.2e7, 300: 4e7, 500: 2e8, 1_000: 2.3e8, 10_000: 3.2e8, 100_000: 6e8}
"""The annealer's work at an effort of 1, interpolated."""
TOTAL_DAMAGE = 0.5
"""From this share of the devices on, a replan gets as much work as a first plan."""
TIDYING = Tactics(
    temperature=0.0,
    focus=0.0,
    late_growth=0.0,
    unserved_growth=0.0,
    decay=0.0,
    relay_price=0.1,
    until_faultless=False,
)
HANDING_BACK = TIDYING._replace(flight=0.0, strain_price=0.0, relay_price=0.02, handover_price=0.1)
TIDYING_SHARE, LEAST_TIDYING = 0.08, 1500
"""Of the work or the time, and the least work for each device."""
SHARPEN_FROM = 0.2
"""A replan with a smaller share of a first plan's work does without the costlier part of the bound."""


def plan(scenario: Scenario, effort: float, search: Search) -> Deployment:
    optimism = Optimism(scenario)
    if not len(optimism.devices):
        search.bound = 0
        return Deployment.of(scenario, [], [], np.full(len(scenario.devices), UNSERVED))
    bound, previous = Bound(optimism), search.previous
    work = effort * float(
        np.interp(len(optimism.devices), list(WORK_BY_DEVICES), list(WORK_BY_DEVICES.values()))
    )

    warm, share = None, 1.0
    if previous is not None and isinstance(previous.solution, Deployment):
        swarm = Swarm(optimism, previous.solution.positions[:, 2].clip(*scenario.fleet.altitude_m))
        warm = WarmStart(swarm, previous)
        swarm, share = warm.mend(swarm, effort, search), min(warm.damage / TOTAL_DAMAGE, 1) ** 2
    else:
        swarm = Swarm(optimism, np.empty(0))
    if len(swarm.waiting) and len(swarm.grounded):
        too_few = bound.uavs_for(len(swarm.xy)) > scenario.fleet.size
        launch(swarm, from_the_crowds(swarm) if too_few else from_the_edge(swarm), lambda: search.expired)

    bound.add_blends(optimism, lambda: search.expired)
    searching = search
    if search.timed:
        searching = dataclasses.replace(search, deadline=search.deadline - TIDYING_SHARE * search.remaining_s)
    descent = Descent(swarm, searching, bound, sparing=share < 1)
    descent.run(share * work / 4)
    if not descent.optimal and not searching.expired and (share > SHARPEN_FROM or search.timed):
        _sharpen(bound, optimism, searching)
    descent.run(math.inf if search.timed else share * work * 3 / 4)

    best = descent.best
    if share > 0:
        tidying_work = max(TIDYING_SHARE * share * work, effort * LEAST_TIDYING * min(len(best.xy), 1000))
        best = _tidied(best, HANDING_BACK if warm else TIDYING, tidying_work, search)
    if warm:
        warm.call_back(best)
    search.bound = bound.uavs_for(best.served)
    return best.deployment()


def _tidied(swarm: Swarm, tactics: Tactics, work: float, search: Search) -> Swarm:
    """With fewer relays and more time to spare, and no device lost."""
    swarm = swarm.copy()
    swarm.reset_prices(late=1e12, unserved=1e6)
    swarm.anneal(tactics, work, search)
    return swarm.settled()


def _sharpen(bound: Bound, optimism: Optimism, search: Search) -> None:
    """Take the map into account, in no more than a third of the time that is left."""
    until_s, to_beat = search.remaining_s * 2 / 3, bound.uavs_for(len(optimism.devices))
    bound.add(coverage_shares(optimism, to_beat, lambda: search.remaining_s < until_s))


@cache
def compile_kernels() -> None:
    """Run every kernel once, on one device."""
    scenario = Scenario(
        objective=Objective.FEWEST_UAVS,
        fleet=Fleet(size=1, cpu_hz=(1e9,), altitude_m=(10, 10)),
        radio=LogDistance(bandwidth_hz=1e6, noise_dbm=-90, gain_at_1m_db=-30, exponent=2),
        airspace=Airspace(shapely.box(-1, -1, 1, 1)),
        devices=Devices.at([[0, 0]], task_bits=1, cycles_per_bit=1, rate_hz=1, deadline_s=1, tx_power_w=1),
    )
    search = Search(np.random.default_rng(0))
    plan(scenario, 1e-3, search)
    optimism = Optimism(scenario)
    coverage_shares(optimism, 0, lambda: True)
    Swarm(optimism, np.empty(0)).in_time_at(0)
