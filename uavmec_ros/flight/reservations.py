"""The fleet's trajectories, which change only in ways that are checked to be safe."""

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
SPOOL_UP_S = 6.0
"""A take-off is announced this long ahead, for the vehicle to arm and spin up its rotors."""
SLOT_S, WAKE_SLOTS = 2.5, 2
"""No UAV passes where another was five seconds before: time to notice that it has stopped, and to brake."""


class Reservations:
    """Every UAV has a trajectory that ends at rest, and together they are safe for ever.

    `stop` and `fly` change one trajectory, and only if the whole stays safe. So the fleet is safe
    whenever planning stops, for whatever reason.
    """

    def __init__(self, scenario: Scenario, router: Router, pads: Floats) -> None:
        self.fleet, self._airspace, self.router, self._pads = scenario.fleet, scenario.airspace, router, pads
        self.trajectories = [Trajectory.hold(0.0, pad) for pad in pads]
        self.keep_out: dict[int, Obstacles] = {}  # where each lost UAV may be
        self.stalled: dict[int, Trajectory] = {}  # each lost UAV, if it braked when it was last heard

    def lose(self, uav: int, heard_s: float) -> None:
        """Keep routes clear of the rest of the UAV's flight. One that was to stay on the ground has none."""
        onward = self.trajectories[uav].since(heard_s)
        if onward.knots.position[:, 2].max() >= GROUND_M:
            self.keep_out[uav] = Obstacles.beneath(onward, self.fleet.clearance_m, uav)
            self.stalled[uav] = brake(self.fleet, heard_s, *onward.at(heard_s)[:2])

    def impose(self, uav: int, trajectory: Trajectory) -> None:
        """Take a trajectory unchecked."""
        self.trajectories[uav] = trajectory
        self.keep_out.pop(uav, None)
        self.stalled.pop(uav, None)

    def shadowed(self, points: Floats) -> Mask:
        """Which points a lost UAV may be at, or above."""
        touched = [keep_out.touch(points).any(axis=1) for keep_out in self.keep_out.values()]
        return np.any([np.zeros(len(points), bool), *touched], axis=0)

    def is_safe(self, uav: int, time_s: float) -> bool:
        """Whether the UAV's present trajectory keeps clear of the others."""
        return _Gate(self, uav, time_s).passes(self.trajectories[uav])

    def stop(self, uav: int, time_s: float) -> bool:
        """Brake at `time_s` and stay there, unless that would be in another's way."""
        current = self.trajectories[uav]
        if current.end_s <= time_s:
            return True
        stopping = brake(self.fleet, time_s, *current.at(time_s)[:2])
        gate = _Gate(self, uav, time_s)
        for lost, stalled in self.stalled.items():
            if min(Timetable([stalled]).gaps_m(current, time_s))[0] < self.fleet.clearance_m:
                gate.ignore(lost)  # flying on is safe only if the lost one flew on too, so stop regardless
        if not (stays_in(self._airspace, stopping) and gate.passes(stopping)):
            return False
        self.trajectories[uav] = current.then(stopping)
        return True

    def obstacles(self, uav: int, time_s: float) -> Obstacles:
        """Where the others end up, and where lost UAVs may be."""
        gate = _Gate(self, uav, time_s)
        ends = gate.table.ends
        radius_m = np.where(ends[:, 2] < GROUND_M, gate.grounded_m, gate.aloft_m) + TOLERANCE_M / 2
        others = Obstacles.points(ends, radius_m, np.arange(len(ends))).only(np.arange(len(ends)) != uav)
        return Obstacles.joined([others, *self.keep_out.values()])

    def route(self, uav: int, goal: Floats, obstacles: Obstacles, via: Floats = NOWHERE) -> Route | None:
        return find_route(self.fleet, self.router, self.trajectories[uav].goal, goal, obstacles, via)

    def fly(self, uav: int, route: Route, time_s: float) -> bool:
        """Append a route that has no blockers, leaving as soon as the others' flights allow."""
        current, gate = self.trajectories[uav], _Gate(self, uav, time_s)
        ready_s = max(time_s + (SPOOL_UP_S if current.goal[2] < GROUND_M else 0), current.end_s)
        flight = fly_through(self.fleet, ready_s, route.points)
        beneath_a_lost_one = current.goal[2] < GROUND_M and self.shadowed(current.goal[None])[0]
        if beneath_a_lost_one or not stays_in(self._airspace, flight):
            return False
        # Leave in the middle of a run of free slots, so that neither follows the other too closely.
        slot, free_from = 0, -WAKE_SLOTS
        while True:
            tried = range(slot + WAKE_SLOTS, free_from - 1, -1)
            taken = next(
                (each for each in tried if not gate.passes(flight.delayed(each * SLOT_S), whole=False)), None
            )
            if taken is None and gate.passes(candidate := current.then(flight.delayed(slot * SLOT_S))):
                self.trajectories[uav] = candidate
                return True
            if ready_s + (slot - WAKE_SLOTS) * SLOT_S >= gate.table.end_s:
                return False
            free_from = slot + WAKE_SLOTS + 1
            slot = slot + 1 if taken is None else taken + WAKE_SLOTS + 1

    def least_gaps_m(self, uav: int, positions: Floats) -> tuple[Floats, Floats]:
        """The distance to keep from each UAV, now at `positions`: when both are aloft, and when one is not.

        It is the fleet's clearance, but for pads that stand closer, and for UAVs that are closer already.
        """
        apart_m, aloft = np.linalg.norm(positions - positions[uav], axis=1), positions[:, 2] >= GROUND_M
        pads_apart_m = np.linalg.norm(self._pads[:, :2] - self._pads[uav, :2], axis=1)
        aloft_m = np.minimum(self.fleet.clearance_m, np.where(aloft & aloft[uav], apart_m, np.inf))
        grounded_m = np.minimum(self.fleet.clearance_m, np.minimum(apart_m, pads_apart_m))
        aloft_m[uav] = grounded_m[uav] = 0
        return aloft_m - TOLERANCE_M, grounded_m - TOLERANCE_M


class _Gate:
    """Judges trajectories for one UAV against all the others, from one time on."""

    def __init__(self, reservations: Reservations, uav: int, time_s: float) -> None:
        self.table, self._time_s = Timetable(reservations.trajectories), time_s
        positions = self.table.at(np.full((len(reservations.trajectories), 1), time_s)).position[:, 0]
        self.aloft_m, self.grounded_m = reservations.least_gaps_m(uav, positions)
        self._within_m = max(self.aloft_m.max(), self.grounded_m.max())
        self._suspects = np.zeros(len(positions), bool)

    def ignore(self, uav: int) -> None:
        self.aloft_m[uav] = self.grounded_m[uav] = 0

    def passes(self, trajectory: Trajectory, whole: bool = True) -> bool:
        """Unless it is `whole`, the time before the trajectory starts does not count."""
        from_s = self._time_s if whole else trajectory.start_s
        # Those that stood in the way of the last trajectory are the likeliest to again, so they go first.
        for which in (self._suspects, ~self._suspects & (self.aloft_m > 0)):
            if which.any():
                aloft_m, grounded_m = self.table.only(which).gaps_m(trajectory, from_s, self._within_m)
                too_close = (aloft_m < self.aloft_m[which]) | (grounded_m < self.grounded_m[which])
                if too_close.any():
                    self._suspects = np.isin(np.arange(len(which)), np.flatnonzero(which)[too_close])
                    return False
        return True


def stays_in(airspace: Airspace, trajectory: Trajectory) -> bool:
    """Whether a trajectory of straight legs, once inside the airspace, never leaves it."""
    points = trajectory.knots.position
    inside = airspace.contains(points)
    points = points[inside.argmax() :]
    return not inside.any() or bool(airspace.covers(points, np.vstack([points[1:], points[-1]])).all())
