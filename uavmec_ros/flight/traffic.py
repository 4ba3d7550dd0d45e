"""Bring every UAV to its goal, one checked flight at a time."""

import math
from collections import deque
from contextlib import nullcontext

import numpy as np

from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.reservations import TOLERANCE_M, Reservations
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.trajectory import GROUND_M, SAME_PLACE_M, Trajectory
from uavmec_ros.flight.yielding import pass_through
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import few
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.routing import Router

ROUTES_A_CALL = 6
"""`advance` returns after this many routes, so that each is published before it is due to start."""
RETRY_S = 10.0
"""A UAV that is stuck joins the queue again after this long."""
ASKS_A_GOAL = 4
"""How often a UAV may have others step aside between retries, so that two cannot take turns for ever."""
CROWDING_RANGE = 3.0
"""In clearances: the distance over which a neighbour's share in crowding a goal falls by a factor of e."""


class Traffic:
    """A UAV with a new goal first brakes, then queues for a free route, then waits for a gap on it.

    When every UAV in the queue is blocked, those in the way of one step aside and later return.
    A UAV for which nothing works stays where it is, with the reason in `stuck`.
    """

    def __init__(
        self, scenario: Scenario, router: Router, pads: Floats, isolate: Isolate = nullcontext
    ) -> None:
        self._fleet = scenario.fleet
        self._ids = scenario.fleet.ids
        self._isolate = isolate
        self.reservations = Reservations(scenario, router, pads)
        self.goals = np.full_like(pads, np.nan)  # NaN to stay put
        self.stuck: dict[int, str] = {}
        self._braking: set[int] = set()
        self._queue: deque[int] = deque()
        self._refusals = 0  # how many UAVs in a row found no free route
        self._asks = np.zeros(len(pads), int)  # how often each has had others step aside
        self._retry_s = math.inf

    @property
    def trajectories(self) -> list[Trajectory]:
        return self.reservations.trajectories

    @property
    def busy(self) -> bool:
        return bool(self._braking or self._queue)

    def send(self, goals: Floats) -> None:
        """Set every UAV's goal, shape (UAVs, 3). NaN has it stop and stay."""
        same = np.isclose(goals, self.goals, rtol=0, atol=SAME_PLACE_M, equal_nan=True).all(axis=1)
        for uav in np.flatnonzero(~same).tolist():
            self.goals[uav] = goals[uav]
            self._asks[uav] = 0
            self.reroute(uav)

    def impose(self, trajectories: dict[int, Trajectory]) -> None:
        """Take flights as they are: ones that were checked elsewhere, or that UAVs are seen to be on."""
        for uav, trajectory in trajectories.items():
            self.reservations.impose(uav, trajectory)
            self.goals[uav] = trajectory.goal
            self._withdraw(uav)

    def lose(self, uav: int, heard_s: float) -> None:
        """Keep the others clear of wherever the UAV may be, if it was last heard at `heard_s`."""
        self.reservations.lose(uav, heard_s)
        self._withdraw(uav)
        if uav in self.reservations.keep_out:
            self.reroute_all(heard_s)

    def reroute_all(self, time_s: float) -> None:
        """Reroute every flight that is not over."""
        for uav, trajectory in enumerate(self.trajectories):
            if trajectory.end_s > time_s:
                self.reroute(uav)

    def advance(self, time_s: float, memory_s: float = 0.0) -> set[int]:
        """Do some of the work that waits, and return who has a new trajectory.

        A new one departs from the old no earlier than `time_s`, and keeps `memory_s` of it before that.
        """
        if time_s >= self._retry_s:
            self._queue.extend(uav for uav in self.stuck if uav not in self._queue)
            self._retry_s = math.inf
            self._refusals = 0
            self._asks[:] = 0
        before = self.reservations.snapshot()
        self._brake(time_s)
        for _ in range(ROUTES_A_CALL):
            if not self._queue:
                break
            uav = self._queue.popleft()
            with self._isolate(self._ids[uav]):
                self._route_or_undo(uav, time_s)
        changed = {uav for uav, old in enumerate(before) if self.trajectories[uav] is not old}
        for uav in changed:
            self.trajectories[uav] = self.trajectories[uav].since(time_s - memory_s)
        return changed

    def _withdraw(self, uav: int) -> None:
        self._braking.discard(uav)
        self.stuck.pop(uav, None)
        if uav in self._queue:
            self._queue.remove(uav)

    def reroute(self, uav: int) -> None:
        """Stop the UAV, and find it a route anew."""
        self._withdraw(uav)
        if uav not in self.reservations.keep_out:
            self._braking.add(uav)

    def _brake(self, time_s: float) -> None:
        """A UAV that cannot stop yet flies on, and is tried again: one that follows it may stop first."""
        stopped = []
        for uav in sorted(self._braking):
            with self._isolate(self._ids[uav]):
                if self.reservations.stop(uav, time_s):
                    stopped.append(uav)
        self._braking.difference_update(stopped)
        leaving = [uav for uav in stopped if self._short_of_goal(uav)]
        if leaving:
            self._queue = deque(sorted([*self._queue, *leaving], key=self._priority))
            self._refusals = 0

    def _short_of_goal(self, uav: int) -> bool:
        """Whether the UAV has a goal, and its trajectory ends elsewhere."""
        return bool(np.linalg.norm(self.goals[uav] - self.trajectories[uav].goal) > SAME_PLACE_M)

    def _priority(self, uav: int) -> tuple[bool, float]:
        """The queue's sort key. UAVs whose way the others would close go first.

        The very first are those that start or end beneath another's goal. Then the most crowded goals
        come first, so that a cluster fills from the middle outwards.
        """
        clearance_m = self._fleet.clearance_m
        start_and_goal = np.array([self.trajectories[uav].goal, self.goals[uav]])
        other_goals = np.delete(self.goals, uav, axis=0)
        ground_m = np.linalg.norm(start_and_goal[:, None, :2] - other_goals[:, :2], axis=2)
        higher = other_goals[:, 2] > start_and_goal[:, 2:] + GROUND_M
        beneath_another = np.any((ground_m < clearance_m) & higher)
        crowding = float(np.nansum(np.exp(-ground_m[1] / (CROWDING_RANGE * clearance_m))))
        return not beneath_another, -crowding

    def _route_or_undo(self, uav: int, time_s: float) -> None:
        """`_route`. If that raises an exception, no trajectory has changed, and the UAV is stuck."""
        before = self.reservations.snapshot()
        try:
            self._route(uav, time_s)
        except Exception:
            self.reservations.restore(before)
            self._mark_stuck(uav, "an error in finding its route", time_s)
            raise

    def _route(self, uav: int, time_s: float) -> None:
        """Give a UAV from the queue its flight, or put it at the back of the queue, or mark it as stuck."""
        reservations = self.reservations
        obstacles = reservations.obstacles(uav, time_s)
        goal = self.goals[uav]
        deadlocked = self._refusals > len(self._queue) and not self._braking  # all have had a turn in vain
        route = None
        if deadlocked or not obstacles.touch(goal[None]).any():
            route = reservations.route(uav, goal, obstacles)
        if route is not None and not route.blockers and reservations.fly(uav, route, time_s):
            cause = None
        elif not deadlocked:
            self._queue.append(uav)
            self._refusals += 1
            return
        elif route is None:
            cause = "no route through the airspace"
        else:
            cause = self._force_way(uav, route, time_s)
        if cause is None:
            self.stuck.pop(uav, None)
            self._refusals = 0
        else:
            self._mark_stuck(uav, cause, time_s)

    def _mark_stuck(self, uav: int, cause: str, time_s: float) -> None:
        self.stuck[uav] = cause
        self._retry_s = min(self._retry_s, time_s + RETRY_S)

    def _force_way(self, uav: int, route: Route, time_s: float) -> str | None:
        """Have the blockers step aside, and fly the route.

        Returns:
            None if the UAV has its flight. Otherwise the reason, and no trajectory has changed.
        """
        reservations = self.reservations
        names = self._ids
        lost = route.blockers & reservations.keep_out.keys()
        if lost:
            return f"the way is where {few(names[other] for other in sorted(lost))} may be"
        for other in route.blockers:
            if np.linalg.norm(self.goals[other] - self.goals[uav]) < self._fleet.clearance_m - TOLERANCE_M:
                return f"its waypoint is too close to that of {names[other]}"
        self._asks[uav] += 1
        before = reservations.snapshot()
        if self._asks[uav] > ASKS_A_GOAL or not pass_through(reservations, uav, route, self.goals, time_s):
            return f"no safe way past {few(names[other] for other in sorted(route.blockers)) or 'the others'}"
        for other, old in enumerate(before):
            if other != uav and self.trajectories[other] is not old:
                self._withdraw(other)
                if self._short_of_goal(other):
                    self._queue.appendleft(other)
        return None
