"""One run of `auto`: always look for an itinerary that serves one device more than the best mission."""

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.auto.bound import most_finished, within_reach
from uavmec_ros.planners.deadline_mission.auto.itinerary import Dispatcher, Itinerary
from uavmec_ros.planners.deadline_mission.auto.polishing import polish
from uavmec_ros.planners.deadline_mission.baselines.greedy_deadline import greedy_mission
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.lanes import open_lanes
from uavmec_ros.planners.deadline_mission.schedule_repair import repair
from uavmec_ros.planners.deadline_mission.tasks import needs_help
from uavmec_ros.planners.interface import Search

ROUNDS = 16
"""At an effort of 1, the whole search takes the work of this many rounds of annealing."""

STEPS_PER_DEVICE, MOST_DEVICES = 1500, 60
"""The length of a round, and the devices beyond which it grows no longer."""

PATH_POINTS = 400
"""A step takes time for each point of each path, so missions with more than this get fewer steps."""

HEATS = (0.1, 0.04, 0.15, 0.08)
"""The rounds' first temperatures, in typical uploads."""

FRESH_HEAT = 0.1
"""Rounds this hot start from nothing. The others mend the nearest miss."""

TOUCH_UP_HEAT, TOUCH_UP_ROUNDS = 0.02, 0.12
"""The first temperature and the length of the annealing that follows a small change."""

CONVEX_ROUNDS = 0.17
"""The work of a convex step."""

NEAR_MISS = 0.5
"""An itinerary is worth polishing if it leaves less than this many typical uploads undone."""

BOUND_SHARE = 0.3
"""The most of a time limit that goes to the bound."""


class Campaign:
    """The best mission so far, and the bound that may end the search."""

    def __init__(self, scenario: Scenario, effort: float, search: Search) -> None:
        self.scenario, self.search, self._effort = scenario, search, effort
        started = time.monotonic()
        self.lanes = open_lanes(scenario)
        self._best = greedy_mission(scenario, self.lanes)
        self._reserve_s = time.monotonic() - started  # about what it takes to finish a mission
        reachable = within_reach(scenario)
        self.rows = np.flatnonzero(reachable & needs_help(scenario))
        self._bound = int(reachable.sum())
        if not self.over():
            self._bound = most_finished(scenario, reachable, BOUND_SHARE * search.remaining_s)

    def run(self) -> Mission:
        self.search.bound = self._bound
        self.search.record(self._best.served.sum())
        if not self.over():
            for _ in _Hunt(self, self._effort).rounds():
                self.search.record(self._best.served.sum())
                if self.over():
                    break
        return self._best

    def offer(self, mission: Mission) -> None:
        if mission.served.sum() > self._best.served.sum():
            self._best = mission

    @property
    def helped(self) -> int:
        """The devices that the best mission serves, of those that need a UAV."""
        return int(self._best.served[self.rows].sum())

    @property
    def most_helped(self) -> int:
        return min(self.helped + self._bound - int(self._best.served.sum()), len(self.rows))

    def out_of_time(self) -> bool:
        return self.search.remaining_s <= self._reserve_s

    def over(self) -> bool:
        return self.helped >= self.most_helped or self.out_of_time()


class _Hunt:
    """Sketch an itinerary, fit it to flyable paths, and polish it if it comes close."""

    def __init__(self, campaign: Campaign, effort: float) -> None:
        self._campaign, self._scenario, self._search = campaign, campaign.scenario, campaign.search
        self._dispatcher = Dispatcher(
            self._scenario, campaign.lanes, campaign.rows, self._search.rng, campaign.out_of_time
        )
        points = len(campaign.lanes) * self._scenario.mission_slots.slots
        steps = STEPS_PER_DEVICE * min(len(campaign.rows), MOST_DEVICES) * min(PATH_POINTS / points, 1)
        self._round_steps = steps * math.sqrt(effort)  # more effort buys longer rounds, and more of them
        self._touch_up_steps = math.ceil(TOUCH_UP_ROUNDS * self._round_steps)
        self._most_rounds = math.inf if self._search.timed else ROUNDS * math.sqrt(effort)
        self._convex_steps = 0
        self._polished: set[tuple[int, float]] = set()

    def rounds(self) -> Iterator[None]:
        dispatcher, began = self._dispatcher, time.monotonic()
        nearest = self._climb(dispatcher.empty())
        steps_per_s = max(dispatcher.steps, 1) / max(time.monotonic() - began, 1e-9)
        yield
        for heat in itertools.cycle(HEATS):
            count = self._campaign.helped + 1
            start = dispatcher.resized(dispatcher.empty() if heat >= FRESH_HEAT else nearest, count)
            steps = math.ceil(min(self._round_steps, 1 + steps_per_s * self._search.remaining_s))
            sketch = dispatcher.annealed(start, steps, heat, hasty=False)
            self._fit(sketch)
            if not sketch.short_slots:
                nearest = self._climb(sketch)
            elif nearest.count != count or sketch.short_slots < nearest.short_slots:
                nearest = sketch
            yield
            if self._spent():
                return

    def _spent(self) -> bool:
        rounds = self._dispatcher.steps / self._round_steps + CONVEX_ROUNDS * self._convex_steps
        return rounds >= self._most_rounds

    def _climb(self, start: Itinerary) -> Itinerary:
        """Add devices for as long as a touch-up makes room for them, and fit the result."""
        sketch = start
        while sketch.count < self._campaign.most_helped and not self._campaign.out_of_time():
            more = self._touched_up(self._dispatcher.resized(sketch, sketch.count + 1))
            if more.short_slots:
                break
            sketch = more
        if sketch is not start:
            self._fit(sketch)
        return sketch

    def _fit(self, sketch: Itinerary) -> None:
        """Fly `sketch`, and fit its schedule to the real paths, with fewer devices if need be."""
        campaign, dispatcher = self._campaign, self._dispatcher
        near_slots = NEAR_MISS * dispatcher.upload_slots
        if sketch.count <= campaign.helped or sketch.short_slots > 2 * near_slots:
            return
        flight, fitted, miss = dispatcher.flight(sketch), sketch, None
        while fitted.count > campaign.helped:
            fitted = self._scheduled(fitted, flight)
            if campaign.out_of_time():
                return
            if fitted.count > campaign.helped:
                miss = fitted
            fitted = dispatcher.resized(fitted, fitted.count - 1, flight)
        if miss and miss.count > campaign.helped and miss.short_slots < near_slots:
            self._polish(miss, flight)

    def _polish(self, miss: Itinerary, flight: Flight) -> None:
        """Convex steps cannot move a turn to another slot, so they alternate with annealing, which can."""
        campaign, mark = self._campaign, (miss.count, round(miss.short_slots, 1))
        if mark in self._polished:  # the same local optimum again
            return
        self._polished.add(mark)
        while True:
            uplink = self._dispatcher.uplink(miss, flight)
            wanted = np.isin(np.arange(len(self._scenario.devices)), campaign.rows[miss.chosen])
            for steered, mission in polish(self._scenario, flight, uplink, wanted, self._search):
                flight = steered
                self._convex_steps += 1
                campaign.offer(mission)
                if campaign.helped >= miss.count or campaign.out_of_time():
                    return
            before, miss = miss, self._scheduled(miss, flight)
            stalled = miss.short_slots >= before.short_slots / 2
            if stalled or campaign.helped >= miss.count or campaign.out_of_time() or self._spent():
                return

    def _scheduled(self, itinerary: Itinerary, flight: Flight) -> Itinerary:
        """Touched up for the paths of `flight`, and offered as a mission."""
        fitted = self._touched_up(itinerary, flight)
        self._campaign.offer(repair(self._scenario, flight, self._dispatcher.uplink(fitted, flight)))
        return fitted

    def _touched_up(self, itinerary: Itinerary, flight: Flight | None = None) -> Itinerary:
        return self._dispatcher.annealed(itinerary, self._touch_up_steps, TOUCH_UP_HEAT, flight)
