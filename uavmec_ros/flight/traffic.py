"""Bring every UAV to its goal, one checked flight at a time."""

import math
from collections import deque

import numpy as np

from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.trajectory import GROUND_M, Trajectory
from uavmec_ros.flight.yielding import pass_through
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import few
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.routing import Router

ROUTES_A_CALL = 6
"""`advance` returns after this many routes, so that each is published before it is due to start."""
RETRY_S = 10.0
ASKS_A_GOAL = 4


class Traffic:
    """A UAV with a new goal first brakes, then queues for a free route, then waits for a gap on it.

    When every UAV in the queue is blocked, those in the way of one step aside and later return.
    A UAV for which nothing works stays where it is, with the reason in `stuck`.
    """

    def __init__(self, scenario: Scenario, router: Router, pads: Floats) -> None:
        self._fleet = scenario.fleet
        self.reservations = Reservations(scenario, router, pads)
        self.goals = np.full_like(pads, np.nan)  # NaN to stay put
        self.stuck: dict[int, str] = {}
        self._braking: set[int] = set()
        self._queue: deque[int] = deque()
        self._refusals = 0  # in a row
        self._asks = np.zeros(len(pads), int)  # how often each has had others step aside
        self._retry_s = math.inf

    @property
    def trajectories(self) -> list[Trajectory]:
        return self.reservations.trajectories

    @property
    def busy(self) -> bool:
        return bool(self._braking or self._queue)

    def send(self, goals: Floats) -> None:
        """Set every UAV's goal; NaN has it stop and stay."""
        same = np.isclose(goals, self.goals, rtol=0, atol=1e-3, equal_nan=True).all(axis=1)
        for uav in np.flatnonzero(~same).tolist():
            self.goals[uav], self._asks[uav] = goals[uav], 0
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
            self._retry_s, self._refusals, self._asks[:] = math.inf, 0, 0
        before = list(self.trajectories)
        self._brake(time_s)
        for _ in range(ROUTES_A_CALL):
            if not self._queue:
                break
            self._route_next(time_s)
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
        stopped = [uav for uav in sorted(self._braking) if self.reservations.stop(uav, time_s)]
        self._braking.difference_update(stopped)
        if leaving := [uav for uav in stopped if self._to_go_m(uav) > 1e-3]:
            self._queue = deque(sorted([*self._queue, *leaving], key=self._priority))
            self._refusals = 0

    def _to_go_m(self, uav: int) -> float:
        return float(np.linalg.norm(self.goals[uav] - self.trajectories[uav].goal))

    def _priority(self, uav: int) -> tuple[bool, float]:
        """First those who must climb or descend where another will hover; then the heart of a cluster."""
        ends, clearance_m = np.array([self.trajectories[uav].goal, self.goals[uav]]), self._fleet.clearance_m
        others = np.delete(self.goals, uav, axis=0)
        ground_m = np.linalg.norm(ends[:, None, :2] - others[:, :2], axis=2)
        covered = np.any((ground_m < clearance_m) & (others[:, 2] > ends[:, 2:] + GROUND_M))
        return not covered, -float(np.nansum(np.exp(-ground_m[1] / (3 * clearance_m))))

    def _route_next(self, time_s: float) -> None:
        uav, reservations = self._queue.popleft(), self.reservations
        obstacles, goal = reservations.obstacles(uav, time_s), self.goals[uav]
        deadlocked = self._refusals > len(self._queue) and not self._braking
        route = None
        if deadlocked or not obstacles.touch(goal[None]).any():
            route = reservations.route(uav, goal, obstacles)
        if route is not None and not route.blockers and reservations.fly(uav, route, time_s):
            cause = None
        elif not deadlocked:
            self._queue.append(uav)
            self._refusals += 1
            return
        else:
            cause = "no route through the airspace" if route is None else self._force_way(uav, route, time_s)
        if cause is None:
            self.stuck.pop(uav, None)
            self._refusals = 0
        else:
            self.stuck[uav], self._retry_s = cause, min(self._retry_s, time_s + RETRY_S)

    def _force_way(self, uav: int, route: Route, time_s: float) -> str | None:
        """Have the blockers step aside, and fly the route. Returns why not, with nothing changed, or None."""
        reservations, names = self.reservations, self._fleet.ids
        if lost := route.blockers & reservations.keep_out.keys():
            return f"the way is where {few(names[other] for other in sorted(lost))} may be"
        for other in route.blockers:
            if np.linalg.norm(self.goals[other] - self.goals[uav]) < self._fleet.clearance_m - 1e-3:
                return f"its waypoint is too close to that of {names[other]}"
        self._asks[uav] += 1
        before = list(self.trajectories)
        if self._asks[uav] > ASKS_A_GOAL or not pass_through(reservations, uav, route, self.goals, time_s):
            return f"no safe way past {few(names[other] for other in sorted(route.blockers)) or 'the others'}"
        for other, old in enumerate(before):
            if other != uav and self.trajectories[other] is not old:
                self._withdraw(other)
                if self._to_go_m(other) > 1e-3:
                    self._queue.appendleft(other)
        return None
