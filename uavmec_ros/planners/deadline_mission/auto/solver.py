"""One run of `auto`: always look for an itinerary that serves one device more than the best mission."""

import itertools
import logging
import math
import time
from collections.abc import Iterator

import numpy as np

from uavmec_ros.model.arrays import Mask
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.budget import BOUND_TIME_SHARE, Budget
from uavmec_ros.planners.common.compiled_planner import AutoOptions
from uavmec_ros.planners.deadline_mission.auto.annealer import Annealer, Itinerary
from uavmec_ros.planners.deadline_mission.auto.bound import most_finished, within_reach
from uavmec_ros.planners.deadline_mission.auto.params import PARAMS
from uavmec_ros.planners.deadline_mission.baselines.greedy_deadline import greedy_mission
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.sca.allocation import allocate
from uavmec_ros.planners.deadline_mission.sca.solvers import SolverFailure, Unsolved, library
from uavmec_ros.planners.deadline_mission.sca.trajectory import optimise_trajectory
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink, repair
from uavmec_ros.planners.deadline_mission.tasks import needs_help
from uavmec_ros.planners.deadline_mission.uav_router import fleet_routers
from uavmec_ros.planners.interface import Search


def propose(scenario: Scenario, options: AutoOptions, search: Search) -> Mission:
    return Solver(scenario, options.effort, search).run()


def warm_up(scenario: Scenario) -> None:
    library("cvxpy")
    search = Search(np.random.default_rng(0))
    annealer = Annealer(scenario, fleet_routers(scenario), np.arange(1), search.rng, Budget(search))
    annealer.annealed(annealer.resized(annealer.empty(), 1), steps=1, temperature=1.0)


def polish(flight: Flight, uplink: Uplink, wanted: Mask, search: Search) -> Iterator[tuple[Flight, Mission]]:
    """The convex steps of `sca`, for a mission that falls just short of serving the `wanted` devices.

    It tunes the powers (P7), then the paths (P10) and the powers in turn. It ends if a step has no answer.
    """
    weights = wanted.astype(float)
    try:
        uplink, allocation = allocate(flight, uplink, weights, search)
        yield flight, repair(flight, uplink, allocation.split)
        duals = allocation.duals
        for trust in PARAMS.polish_trusts:
            flight = optimise_trajectory(flight, uplink, duals, trust, search)
            uplink, allocation = allocate(flight, uplink, weights, search)
            yield flight, repair(flight, uplink, allocation.split)
            duals = (duals + allocation.duals) / 2
    except SolverFailure as failure:
        logging.getLogger(__name__).warning("auto goes on without polishing a mission: %s", failure)
    except Unsolved:
        return


class Solver:
    """Sketch an itinerary, fit it to flyable paths, and polish it if it comes close."""

    def __init__(self, scenario: Scenario, effort: float, search: Search) -> None:
        self._scenario = scenario
        self._search = search
        started = time.monotonic()
        self._routers = fleet_routers(scenario)
        self._best = greedy_mission(scenario, self._routers)
        reserve_s = time.monotonic() - started  # about what it takes to finish a mission
        reachable = within_reach(scenario)
        self._rows = np.flatnonzero(reachable & needs_help(scenario))

        points = len(self._routers) * scenario.mission_slots.slots
        steps = PARAMS.steps_per_device * min(len(self._rows), PARAMS.most_devices)
        # More effort buys longer rounds, and more of them.
        self._round_steps = steps * min(PARAMS.path_points / points, 1) * math.sqrt(effort)
        work = math.inf if search.timed else PARAMS.rounds * math.sqrt(effort) * self._round_steps
        self._budget = Budget(search, work, 1 - reserve_s / max(search.remaining_s, reserve_s))
        self._polished: set[tuple[int, float]] = set()

        self._most_helped = len(self._rows)
        if not self._over():
            self._most_helped = most_finished(scenario, self._rows, BOUND_TIME_SHARE * search.remaining_s)
        search.bound = self._most_helped + int(reachable.sum()) - len(self._rows)

    def run(self) -> Mission:
        self._search.record(self._best.served.sum())
        if self._over():
            return self._best
        self._annealer = annealer = Annealer(
            self._scenario, self._routers, self._rows, self._search.rng, self._budget
        )
        started = time.monotonic()
        nearest = self._climb(annealer.empty())
        steps_per_s = max(self._budget.spent, 1) / max(time.monotonic() - started, 1e-9)
        self._search.record(self._best.served.sum())
        for done, temperature in enumerate(itertools.cycle(PARAMS.temperatures)):
            if self._over() or (done and self._budget.exhausted):
                break
            count = self._helped + 1
            start = annealer.empty() if temperature >= PARAMS.restart_temperature else nearest
            steps = math.ceil(min(self._round_steps, 1 + steps_per_s * self._search.remaining_s))
            sketch = annealer.annealed(
                annealer.resized(start, count), steps, temperature, stop_when_feasible=False
            )
            self._fit(sketch)
            if not sketch.shortfall:
                nearest = self._climb(sketch)
            elif nearest.count != count or sketch.shortfall < nearest.shortfall:
                nearest = sketch
            self._search.record(self._best.served.sum())
        return self._best

    def _climb(self, start: Itinerary) -> Itinerary:
        """Add one device at a time, for as long as a touch-up lets them all finish. Then fit the sketch."""
        sketch = start
        while sketch.count < self._most_helped and not self._out_of_time():
            more = self._touched_up(self._annealer.resized(sketch, sketch.count + 1))
            if more.shortfall:
                break
            sketch = more
        if sketch is not start:
            self._fit(sketch)
        return sketch

    def _fit(self, sketch: Itinerary) -> None:
        """Fly `sketch`, and fit its schedule to the real paths, with fewer devices if need be."""
        annealer = self._annealer
        if sketch.count <= self._helped or sketch.shortfall > PARAMS.fit_shortfall * annealer.typical_slots:
            return
        flight = annealer.flight(sketch)
        fitted = miss = sketch
        while fitted.count > self._helped:
            fitted = self._scheduled(fitted, flight)
            if self._out_of_time():
                return
            if fitted.count > self._helped:
                miss = fitted
            fitted = annealer.resized(fitted, fitted.count - 1, flight)
        if miss.count > self._helped and miss.shortfall < PARAMS.polish_shortfall * annealer.typical_slots:
            self._polish(miss, flight)

    def _polish(self, miss: Itinerary, flight: Flight) -> None:
        """Convex steps cannot move an upload to another slot, so they alternate with annealing, which can."""
        signature = miss.count, round(miss.shortfall, 1)
        if signature in self._polished:  # the same local optimum again
            return
        self._polished.add(signature)
        while True:
            wanted = np.isin(np.arange(len(self._scenario.devices)), self._rows[miss.chosen])
            for moved, mission in polish(flight, self._annealer.uplink(miss, flight), wanted, self._search):
                flight = moved
                self._budget.spend(PARAMS.convex_rounds * self._round_steps)
                self._offer(mission)
                if self._helped >= miss.count or self._out_of_time():
                    return
            before = miss.shortfall
            miss = self._scheduled(miss, flight)
            stalled = miss.shortfall >= before / 2
            if stalled or self._helped >= miss.count or self._budget.exhausted:
                return

    def _scheduled(self, itinerary: Itinerary, flight: Flight) -> Itinerary:
        """Touched up for the paths of `flight`, and offered as a mission."""
        fitted = self._touched_up(itinerary, flight)
        self._offer(repair(flight, self._annealer.uplink(fitted, flight)))
        return fitted

    def _touched_up(self, itinerary: Itinerary, flight: Flight | None = None) -> Itinerary:
        steps = math.ceil(PARAMS.touch_up_rounds * self._round_steps)
        return self._annealer.annealed(itinerary, steps, PARAMS.touch_up_temperature, flight)

    def _offer(self, mission: Mission) -> None:
        if mission.served.sum() > self._best.served.sum():
            self._best = mission

    @property
    def _helped(self) -> int:
        """How many of the devices that need a UAV the best mission serves."""
        return int(self._best.served[self._rows].sum())

    def _out_of_time(self) -> bool:
        return self._budget.remaining_s == 0

    def _over(self) -> bool:
        return self._helped >= self._most_helped or self._out_of_time()
