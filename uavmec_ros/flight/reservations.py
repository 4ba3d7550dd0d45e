"""The fleet's trajectories, which change only in ways that are checked to be safe."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from uavmec_ros.flight.legs import brake, fly_through
from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.roadmap import Route, find_route
from uavmec_ros.flight.separation import Timetable
from uavmec_ros.flight.trajectory import GROUND_M, Trajectory
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.routing import Router

NOWHERE = np.empty((0, 2))
TOLERANCE_M = 1e-3
"""A gap may fall short by this much, so that UAVs can hover exactly one clearance apart."""
SPOOL_UP_S = 6.0
"""A take-off is announced this long ahead, for the vehicle to arm and spin up its rotors."""
SLOT_S = 2.5
"""A departure is put off by a whole number of slots of this length."""
BUFFER_SLOTS = 2
"""A flight must be safe this many slots early or late too: time to notice a stopped UAV, and to brake."""


class Reservations:
    """Every UAV has a trajectory that ends at rest, and together they are safe for ever.

    `stop` and `fly` change one trajectory, and only if the whole stays safe. So the fleet is safe
    whenever planning stops, for whatever reason. A UAV is named by its index in the fleet.
    """

    def __init__(self, scenario: Scenario, router: Router, pads: Floats) -> None:
        self.fleet = scenario.fleet
        self.router = router
        self._airspace = scenario.airspace
        self._pads = pads
        self.trajectories = [Trajectory.hold(0.0, pad) for pad in pads]
        self.keep_out: dict[int, Obstacles] = {}  # where each lost UAV may be
        self.stalled: dict[int, Trajectory] = {}  # each lost UAV, if it braked when it was last heard

    def snapshot(self) -> tuple[Trajectory, ...]:
        """The trajectories as they are now, to compare with or to `restore`."""
        return tuple(self.trajectories)

    def restore(self, snapshot: tuple[Trajectory, ...]) -> None:
        """Undo every `stop` and `fly` since the snapshot. None of them may have been sent to a vehicle."""
        self.trajectories = list(snapshot)

    def lose(self, uav: int, heard_s: float) -> None:
        """Keep routes clear of the rest of the UAV's flight. One that was to stay on the ground has none."""
        onward = self.trajectories[uav].since(heard_s)
        if onward.knots.position[:, 2].max() >= GROUND_M:
            self.keep_out[uav] = Obstacles.beneath(onward, self.fleet.clearance_m, uav)
            self.stalled[uav] = self._braking(onward, heard_s)

    def impose(self, uav: int, trajectory: Trajectory) -> None:
        """Take a trajectory unchecked. The UAV no longer counts as lost."""
        self.trajectories[uav] = trajectory
        self.keep_out.pop(uav, None)
        self.stalled.pop(uav, None)

    def shadowed(self, points: Floats) -> Mask:
        """Which of `points` (points, 3) a lost UAV may be at, or above."""
        shadowed = np.zeros(len(points), bool)
        for keep_out in self.keep_out.values():
            shadowed |= keep_out.touch(points).any(axis=1)
        return shadowed

    def is_safe(self, uav: int, time_s: float) -> bool:
        """Whether the UAV's present trajectory keeps clear of the others, from `time_s` on."""
        return _SeparationCheck(self, uav, time_s).passes(self.trajectories[uav], time_s)

    def stop(self, uav: int, time_s: float) -> bool:
        """Brake at `time_s` and stay there. Returns False, with nothing changed, if that is not safe."""
        current = self.trajectories[uav]
        if current.end_s <= time_s:
            return True
        stopping = self._braking(current, time_s)
        check = _SeparationCheck(self, uav, time_s)
        for lost, stalled in self.stalled.items():
            gap_m = np.min(Timetable([stalled]).gaps_m(current, time_s))
            if gap_m < self.fleet.clearance_m:
                check.ignore(lost)  # flying on is safe only if the lost one flew on too, so stop regardless
        if not (stays_in(self._airspace, stopping) and check.passes(stopping, time_s)):
            return False
        self.trajectories[uav] = current.then(stopping)
        return True

    def obstacles(self, uav: int, time_s: float) -> Obstacles:
        """What a route of `uav` must avoid: where the others end up, and where lost UAVs may be."""
        check = _SeparationCheck(self, uav, time_s)
        ends = check.table.ends
        least_gap_m = np.where(ends[:, 2] < GROUND_M, check.grounded_m, check.aloft_m)
        radius_m = least_gap_m + TOLERANCE_M / 2  # so that a route which just clears them passes the check
        uavs = np.arange(len(ends))
        others = Obstacles.points(ends, radius_m, uavs).only(uavs != uav)
        return Obstacles.joined([others, *self.keep_out.values()])

    def route(self, uav: int, goal: Floats, obstacles: Obstacles, via: Floats = NOWHERE) -> Route | None:
        """`find_route`, from where the UAV's trajectory ends."""
        return find_route(self.fleet, self.router, self.trajectories[uav].goal, goal, obstacles, via)

    def fly(self, uav: int, route: Route, time_s: float) -> bool:
        """Append a flight to the UAV's trajectory, leaving at the first safe gap in the traffic.

        Args:
            uav: The UAV that is to fly.
            route: Its way, from where its trajectory ends. It must keep clear of `keep_out` already.
            time_s: The trajectory stays as it is until then.

        Returns:
            Whether the flight was appended. It is refused, with nothing changed, if it takes off beneath
            a lost UAV, leaves the airspace, or comes too close to another UAV whenever it starts.
        """
        current = self.trajectories[uav]
        taking_off = current.goal[2] < GROUND_M
        if taking_off and self.shadowed(current.goal[None])[0]:
            return False
        notice_s = SPOOL_UP_S if taking_off else 0.0
        flight = fly_through(self.fleet, max(time_s + notice_s, current.end_s), route.points)
        if not stays_in(self._airspace, flight):
            return False
        check = _SeparationCheck(self, uav, time_s)
        for delay_s in _gaps_in_traffic(check, flight):
            candidate = current.then(flight.delayed(delay_s))
            if check.passes(candidate, time_s):  # the whole trajectory, with the wait before the flight
                self.trajectories[uav] = candidate
                return True
        return False

    def least_gaps_m(self, uav: int, positions: Floats) -> tuple[Floats, Floats]:
        """The distance that `uav` must keep from each UAV, given everyone's `positions` (UAVs, 3) now.

        It is the fleet's clearance, but for pads that stand closer, and for UAVs that are closer already.

        Returns:
            The distances for when both are aloft, and for when one is on the ground. Shapes (UAVs,).
        """
        apart_m = np.linalg.norm(positions - positions[uav], axis=1)
        pads_apart_m = np.linalg.norm(self._pads[:, :2] - self._pads[uav, :2], axis=1)
        aloft = positions[:, 2] >= GROUND_M
        aloft_m = np.minimum(self.fleet.clearance_m, np.where(aloft & aloft[uav], apart_m, np.inf))
        grounded_m = np.minimum(self.fleet.clearance_m, np.minimum(apart_m, pads_apart_m))
        aloft_m[uav] = grounded_m[uav] = 0
        return aloft_m - TOLERANCE_M, grounded_m - TOLERANCE_M

    def _braking(self, trajectory: Trajectory, time_s: float) -> Trajectory:
        motion = trajectory.at(time_s)
        return brake(self.fleet, time_s, motion.position, motion.velocity)


class _SeparationCheck:
    """Tests trajectories for one UAV against those of all the others. `time_s` sets the gaps to keep."""

    def __init__(self, reservations: Reservations, uav: int, time_s: float) -> None:
        self.table = Timetable(reservations.trajectories)
        positions = self.table.at(np.full((len(reservations.trajectories), 1), time_s)).position[:, 0]
        self.aloft_m, self.grounded_m = reservations.least_gaps_m(uav, positions)
        self._within_m = max(self.aloft_m.max(), self.grounded_m.max())
        self._suspects = np.zeros(len(positions), bool)

    def ignore(self, uav: int) -> None:
        self.aloft_m[uav] = self.grounded_m[uav] = 0

    def passes(self, trajectory: Trajectory, from_s: float) -> bool:
        """Whether `trajectory` keeps every gap, from `from_s` on and for ever."""
        # Those that stood in the way of the last trajectory are the likeliest to again, so they go first.
        for which in (self._suspects, ~self._suspects & (self.aloft_m > 0)):
            if which.any():
                aloft_m, grounded_m = self.table.only(which).gaps_m(trajectory, from_s, self._within_m)
                too_close = (aloft_m < self.aloft_m[which]) | (grounded_m < self.grounded_m[which])
                if too_close.any():
                    self._suspects = np.isin(np.arange(len(which)), np.flatnonzero(which)[too_close])
                    return False
        return True


def _gaps_in_traffic(check: _SeparationCheck, flight: Trajectory) -> Iterator[float]:
    """The delays of `flight`, in rising seconds, that have BUFFER_SLOTS free slots on either side."""

    @cache
    def is_free(slot: int) -> bool:
        delayed = flight.delayed(slot * SLOT_S)
        return check.passes(delayed, delayed.start_s)

    # Once all the others are at rest, waiting longer changes nothing.
    last_slot = max(math.ceil((check.table.end_s - flight.start_s) / SLOT_S) + BUFFER_SLOTS, 0)
    slot = 0
    while slot <= last_slot:
        window = range(slot - BUFFER_SLOTS, slot + BUFFER_SLOTS + 1)
        last_taken = next((each for each in reversed(window) if not is_free(each)), None)
        if last_taken is None:
            yield slot * SLOT_S
            slot += 1
        else:
            slot = last_taken + BUFFER_SLOTS + 1  # the first whose window is past it


def stays_in(airspace: Airspace, trajectory: Trajectory) -> bool:
    """Whether a trajectory of straight legs, once inside the airspace, never leaves it."""
    points = trajectory.knots.position
    inside = airspace.contains(points)
    points = points[inside.argmax() :]
    return not inside.any() or bool(airspace.covers(points, np.vstack([points[1:], points[-1]])).all())
