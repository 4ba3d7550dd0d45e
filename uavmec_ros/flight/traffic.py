"""Decide who flies which route, and in what order."""

import math
from collections import deque
from contextlib import nullcontext

import numpy as np

from uavmec_ros.flight.clearing import Clearing
from uavmec_ros.flight.handshake import Handshake
from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.legs import stopped
from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.open_ground import open_ground
from uavmec_ros.flight.paths import Legs
from uavmec_ros.flight.reservations import TOLERANCE_M, Reservations
from uavmec_ros.flight.roadmap import Route
from uavmec_ros.flight.trajectory import SAME_PLACE_M
from uavmec_ros.flight.yielding import pass_through
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import few
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.corridor import Corridor
from uavmec_ros.model.site.ground import GROUND_M

ROUTES_A_CALL = 6
"""`advance` returns after this many routes, so that each is published before it is due to start."""
UAVS_A_ROUTE = 20
"""A large fleet has one route a call for each so many UAVs, or its queue would never empty."""
RETRY_S = 10.0
"""A UAV that is stuck joins the queue again after this long."""
ASKS_A_GOAL = 4
"""How often a UAV may have others step aside, or find a route of no use, between retries."""
CROWDING_RANGE = 3.0
"""In clearances: the distance over which a neighbour's share in crowding a goal falls by a factor of e."""


class Traffic:
    """A UAV with a new goal first brakes, then queues for a free route, and is then cleared along it.

    When every UAV in the queue is blocked, those in the way of one step aside and later return.
    A UAV for which nothing works stays where it is, with the reason in `stuck`.

    Attributes:
        goals: Where each UAV is to go, shape (UAVs, 3); NaN to stay put.
        charge: Of those that are to land, the one with the least goes first. Shape (UAVs,).
        urgent: The UAVs that cannot wait to land. Others with more charge make way for them.
        touring: The UAVs on a mission's flights, which are neither stopped nor routed here.
        silent: The UAVs that are not heard, and so are given nothing.
    """

    def __init__(
        self, scenario: Scenario, corridor: Corridor, pads: Floats, isolate: Isolate = nullcontext
    ) -> None:
        self._fleet = fleet = scenario.fleet
        self._ids = fleet.ids
        self._isolate = isolate
        self._ground = corridor.ground
        self._open_ground = open_ground(corridor)
        self._lost_claims: dict[int, Legs] = {}  # from which `keep_out` was made
        self.handshakes = [Handshake(fleet, uav, pad.copy(), corridor.ground) for uav, pad in enumerate(pads)]
        self.reservations = Reservations(scenario, corridor, pads)
        self._clearing = Clearing(self.reservations, self.handshakes, isolate)
        self.goals = np.full_like(pads, np.nan)
        self.charge = np.ones(len(pads))
        self.urgent: set[int] = set()
        self.touring: set[int] = set()
        self.silent: set[int] = set()
        self.stuck: dict[int, str] = {}
        self._braking: set[int] = set()
        self._queue: deque[int] = deque()
        self._refusals = 0  # how many UAVs in a row found no free route
        self._asks = np.zeros(len(pads), int)
        self._retry_s = math.inf
        self._time_s = -math.inf

    @property
    def busy(self) -> bool:
        return bool(self._braking or self._queue or self.reservations.flights)

    @property
    def braking(self) -> bool:
        """Whether a UAV that can be told to stop has yet to be."""
        return bool(self._braking - self.silent - self.reservations.keep_out.keys())

    def send(self, goals: Floats) -> None:
        """Set every UAV's goal."""
        same = (np.abs(goals - self.goals) <= SAME_PLACE_M) | (np.isnan(goals) & np.isnan(self.goals))
        for uav in np.flatnonzero(~same.all(axis=1)).tolist():
            self.goals[uav] = goals[uav]
            self._asks[uav] = 0
            self.reroute(uav)

    def hurry(self, urgent: set[int]) -> None:
        """Set `urgent`. One that is new to it, and has yet to be given its way down, is routed afresh."""
        for uav in sorted(urgent - self.urgent):
            self.reroute(uav)
        self.urgent = urgent

    def reroute(self, uav: int) -> None:
        """Drop the UAV's flights. Unless its trajectory ends at its goal, stop it and route it anew."""
        self._withdraw(uav)
        self.reservations.cancel(uav, self.handshakes[uav].trajectory.goal)
        if not np.linalg.norm(self.goals[uav] - self.reservations.ends[uav]) <= SAME_PLACE_M:
            self._braking.add(uav)

    def keep_clear_of(self, lost: dict[int, Legs]) -> None:
        """Take the claims of the lost UAVs, and turn back any other that is to fly into one, or beneath."""
        keep_out = self.reservations.keep_out
        for uav in keep_out.keys() - lost.keys():
            del keep_out[uav]
            self._retry_s = -math.inf
        for uav, claim in lost.items():
            if uav in keep_out and self._lost_claims[uav] is claim:
                continue
            self._lost_claims[uav] = claim
            walls = Obstacles.legs(
                self._open_ground.with_ways_down(claim), self._fleet.clearance_m - TOLERANCE_M / 2
            )
            if uav in keep_out and all(map(np.array_equal, walls, keep_out[uav])):
                continue
            keep_out[uav] = walls
            self.reroute(uav)
            for other in self._passing(walls.shadow()) - lost.keys():
                self._turn_back(other)

    def advance(self, time_s: float) -> None:
        """Do some of the work that waits, and propose the trajectories that follow from it."""
        if time_s >= self._retry_s or time_s < self._time_s:  # a simulation may be started again
            self._queue.extend(uav for uav in self.stuck if uav not in self._queue)
            self._retry_s = math.inf
            self._refusals = 0
            self._asks[:] = 0
        self._time_s = time_s
        for uav, handshake in enumerate(self.handshakes):
            if handshake.surprised:
                handshake.surprised = False
                self.reroute(uav)
        self._brake()
        for _ in range(max(ROUTES_A_CALL, self._fleet.size // UAVS_A_ROUTE)):
            if not self._queue:
                break
            uav = self._queue.popleft()
            with self._isolate(self._ids[uav]):
                self._route_or_undo(uav, time_s)
        for uav, blocker in self._clearing.clear(self.silent | self._braking, self.urgent).items():
            self.reroute(uav)
            self._asks[uav] += 1
            if self._asks[uav] > ASKS_A_GOAL:
                self._withdraw(uav)
                self._mark_stuck(uav, f"no safe way past {self._ids[blocker]}", time_s)

    def _withdraw(self, uav: int) -> None:
        self._braking.discard(uav)
        self.stuck.pop(uav, None)
        if uav in self._queue:
            self._queue.remove(uav)

    def _passing(self, obstacles: Obstacles) -> set[int]:
        """The UAVs whose trajectories or flights lead in among `obstacles`, from outside."""
        paths = [(uav, each.trajectory.path) for uav, each in enumerate(self.handshakes)]
        return {
            uav
            for uav, path in [*paths, *self.reservations.flights]
            if len(path) > 1 and (obstacles.along(path) & ~obstacles.touch(path[:1])[0]).any()
        }

    def _turn_back(self, uav: int) -> None:
        """`reroute`, and stop the UAV even if its trajectory ends at its goal."""
        self.reroute(uav)
        self._braking.add(uav)

    def _brake(self) -> None:
        """Stopping is always safe, since a UAV then stays within its claim."""
        leaving = []
        for uav in sorted(self._braking - self.silent - self.touring):
            handshake = self.handshakes[uav]
            if not handshake.ready:
                continue
            with self._isolate(self._ids[uav]):
                stopping = stopped(self._fleet, handshake.trajectory, handshake.departure_s, self._ground)
                if handshake.remaining_s and stopping is not handshake.trajectory:
                    handshake.propose(stopping)
                self.reservations.cancel(uav, stopping.goal)
                self._braking.remove(uav)
                if self._short_of_goal(uav):
                    leaving.append(uav)
        if leaving:
            self._queue = deque(sorted([*self._queue, *leaving], key=self._priority))
            self._refusals = 0

    def _short_of_goal(self, uav: int) -> bool:
        """Whether the UAV has a goal, and its flights end elsewhere. None takes off merely to land again."""
        end, goal = self.reservations.ends[uav], self.goals[uav]
        is_down_anyway = self._ground.down(end) and self._ground.down(goal)
        return bool(np.linalg.norm(goal - end) > SAME_PLACE_M and not is_down_anyway)

    def _priority(self, uav: int) -> tuple[float, ...]:
        """The queue's sort key. UAVs that are to land go first, and then those whose way others would close.

        Of these, the very first start or end beneath another's goal. Then the most crowded goals come
        first, so that a cluster fills from the middle outwards.
        """
        if self._ground.down(self.goals[uav]):
            return 0, uav not in self.urgent, self.charge[uav]
        clearance_m = self._fleet.clearance_m
        start_and_goal = np.array([self.reservations.ends[uav], self.goals[uav]])
        other_goals = np.delete(self.goals, uav, axis=0)
        ground_m = np.linalg.norm(start_and_goal[:, None, :2] - other_goals[:, :2], axis=2)
        higher = other_goals[:, 2] > start_and_goal[:, 2:] + GROUND_M
        beneath_another = np.any((ground_m < clearance_m) & higher)
        crowding = float(np.nansum(np.exp(-ground_m[1] / (CROWDING_RANGE * clearance_m))))
        return 1, not beneath_another, -crowding

    def _route_or_undo(self, uav: int, time_s: float) -> None:
        """`_route`. If that raises an exception, nothing is booked, and the UAV is stuck."""
        before = self.reservations.snapshot()
        try:
            self._route(uav, time_s)
        except Exception:
            self.reservations.restore(before)
            self._mark_stuck(uav, "an error in finding its route", time_s)
            raise

    def _route(self, uav: int, time_s: float) -> None:
        """Book a flight for a UAV from the queue, or put it at the back of the queue, or mark it as stuck."""
        reservations = self.reservations
        all_tried = self._refusals > len(self._queue) and not self.braking
        may_force = all_tried or uav in self.urgent
        route = None
        if may_force or not reservations.obstacles(uav).touch(self.goals[uav, None]).any():
            route = self._best_route(uav)
        if route is not None and uav in self.urgent and self._make_way(uav, route):
            self._brake()
            route = self._best_route(uav)
        if route is not None and not route.blockers and reservations.book(uav, route):
            cause = None
        elif not may_force:
            self._queue.append(uav)
            self._refusals += 1
            return
        elif route is None:
            cause = "no route through the airspace"
        else:
            cause = self._force_way(uav, route)
        if cause is None:
            self.stuck.pop(uav, None)
            self._refusals = 0
        else:
            self._mark_stuck(uav, cause, time_s)

    def _best_route(self, uav: int) -> Route | None:
        """A route that stays out from beneath the lost UAVs; failing that, any way out or down."""
        reservations = self.reservations
        start, goal = reservations.ends[uav], self.goals[uav]
        shadowed = reservations.shadowed(start[None])[0]
        landing = bool(self._ground.down(goal))
        route = reservations.route(uav, goal, reservations.obstacles(uav), sidestep=shadowed or landing)
        walled_in = route is not None and route.blockers & reservations.keep_out.keys()
        if walled_in and self._ground.aloft(start) and (shadowed or landing):
            return reservations.route(uav, goal, reservations.obstacles(uav, shadows=False), sidestep=True)
        return route

    def _make_way(self, uav: int, route: Route) -> bool:
        """Hold back the UAVs with more charge that would keep an urgent one waiting. Returns if any was."""
        way = Obstacles.legs(Legs.of(route.points, uav), self._fleet.clearance_m)
        flights = self.reservations.flights
        booked = {flight.uav for flight in flights if way.along(flight.path).any()}
        under_way = {
            other
            for other, each in enumerate(self.handshakes)
            if each.remaining_s
            and self._ground.aloft(self.goals[other])
            and way.along(each.trajectory.path).any()
        }
        rank = self._priority(uav)
        held = [other for other in sorted(booked | under_way) if self._priority(other) > rank]
        for other in held:
            if other in under_way:
                self._turn_back(other)
            else:
                self.reroute(other)
        return bool(held)

    def _mark_stuck(self, uav: int, cause: str, time_s: float) -> None:
        self.stuck[uav] = cause
        self._retry_s = min(self._retry_s, time_s + RETRY_S)

    def _force_way(self, uav: int, route: Route) -> str | None:
        """Have the blockers step aside, and book the route.

        Returns:
            None if the UAV has its flight. Otherwise the reason, and nothing is booked.
        """
        reservations = self.reservations
        names = self._ids
        lost = route.blockers & reservations.keep_out.keys()
        if lost:
            return f"the way is where {few(names[other] for other in sorted(lost))} may be"
        if self._ground.aloft(self.goals[uav]):
            for other in route.blockers:
                apart_m = np.linalg.norm(self.goals[other] - self.goals[uav])
                if apart_m < self._fleet.clearance_m - TOLERANCE_M:
                    return f"its waypoint is too close to that of {names[other]}"
        self._asks[uav] += 1
        booked = len(reservations.flights)
        movable_goals = self.goals.copy()
        movable_goals[list(self._braking)] = np.nan  # it is not known yet where they stop
        if self._asks[uav] > ASKS_A_GOAL or not pass_through(reservations, uav, route, movable_goals):
            return f"no safe way past {few(names[other] for other in sorted(route.blockers)) or 'the others'}"
        for other in sorted({flight.uav for flight in reservations.flights[booked:]} - {uav}):
            self._withdraw(other)
            if self._short_of_goal(other):
                self._queue.appendleft(other)
        return None
