"""From a UAV's trajectory to the setpoints that a real vehicle may be given."""

import math

import numpy as np

from uavmec_ros.flight.follower import JOIN_M, Follower
from uavmec_ros.flight.legs import brake, fly_through, stopped
from uavmec_ros.flight.open_ground import open_ground
from uavmec_ros.flight.roadmap import LONGEST_SIDESTEP
from uavmec_ros.flight.tracking import stray_limit_m
from uavmec_ros.flight.trajectory import Motion, Trajectory
from uavmec_ros.flight.transit import flight_corridor
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.corridor import UNEVEN_M
from uavmec_ros.model.site.ground import GROUND_M

LIFT_M = GROUND_M / 2
"""No setpoint is lower. PX4 takes about 4 s from arming to full thrust, and starts only when asked to
climb; waiting at this height, it is through with that when the trajectory leaves the ground."""
HAND_OVER_M = 3.0
"""From this height PX4 lands by itself. It slows down for touchdown, which it does not do in Offboard."""
TRACKING_FACTOR = 1.5
"""In stray limits: how far a setpoint is chased."""
NOTE_S = 0.5
"""The place of a vehicle that is not being steered is told to the ground at most this often."""


class Guidance:
    """Holds one vehicle's trajectory in `map`, and keeps it inside the geofence.

    It is made where the vehicle is first heard, and refuses all that was stamped before then.
    """

    def __init__(self, scenario: Scenario, now_s: float, position: Floats) -> None:
        self._fleet = scenario.fleet
        self._airspace = scenario.airspace
        self._ground = scenario.airspace.ground
        self._open_ground = open_ground(flight_corridor(scenario))
        self._follower = Follower(Trajectory.hold(now_s, position))
        self._follower.improvise(now_s, self._follower.trajectory)
        self._noted_s = now_s
        self.max_tracking_error_m = TRACKING_FACTOR * stray_limit_m(scenario.fleet)

    @property
    def trajectory(self) -> Trajectory:
        return self._follower.trajectory

    def answer(self) -> Trajectory | None:
        """What to tell the ground, if there is anything."""
        return self._follower.answer()

    def follow(
        self, now_s: float, trajectory: Trajectory, *, able: bool = True, strict: bool = False
    ) -> None:
        """Take a new trajectory, or refuse it and keep to the old one.

        Args:
            now_s: The time.
            trajectory: What is offered. It is refused if it is stamped earlier than the one in force.
            able: Whether the vehicle can be steered now.
            strict: Whether to refuse one that does not go on from the present setpoint.

        Raises:
            InputError: It was refused because it leaves the airspace.
        """
        follower = self._follower
        timely = follower.joins(now_s, trajectory) if strict else not follower.is_outdated(trajectory)
        if not (able and timely):
            follower.refuse(now_s, trajectory)
        elif cause := self._geofence_violation(trajectory.since(now_s)):
            follower.refuse(now_s, trajectory)
            raise InputError(cause)
        else:
            follower.accept(now_s, trajectory)

    def aloft_within(self, now_s: float, horizon_s: float) -> bool:
        """Whether the trajectory is off the ground now, or will be so soon."""
        trajectory = self.trajectory
        if now_s >= trajectory.end_s:
            return bool(self._ground.aloft(trajectory.goal))
        until_s = now_s + horizon_s
        if any(self._ground.aloft(trajectory.at(time_s).position) for time_s in (now_s, until_s)):
            return True
        between = (trajectory.times_s > now_s) & (trajectory.times_s < until_s)
        return bool(self._ground.aloft(trajectory.knots.position[between]).any())

    def touching_down(self, now_s: float) -> bool:
        """Whether all that is left of the trajectory is to come straight down from HAND_OVER_M, or less."""
        trajectory = self.trajectory
        if self._ground.aloft(trajectory.goal):
            return False
        position = trajectory.at(now_s).position
        ahead = trajectory.knots.position[trajectory.times_s > now_s]
        straight_down = np.abs(ahead[:, :2] - position[:2]).max(initial=0) < JOIN_M
        height_m = self._ground.height_m
        return bool(straight_down and height_m(ahead).max(initial=0) <= height_m(position) <= HAND_OVER_M)

    def in_reach(self, now_s: float, position: Floats) -> bool:
        """Whether a vehicle at `position` is close enough to its setpoint to follow it."""
        return math.dist(self.trajectory.at(now_s).position, position) <= self.max_tracking_error_m

    def brake(self, now_s: float) -> None:
        """Come to rest along the trajectory."""
        stopping = stopped(self._fleet, self.trajectory, now_s, self._ground)
        if not self._geofence_violation(stopping.since(now_s)):
            self._follower.improvise(now_s, stopping)

    def stop(self, now_s: float, position: Floats, velocity: Floats) -> None:
        """Give up the trajectory, and brake from where the vehicle is, inside the airspace."""
        stopping = brake(self._fleet, now_s, position, velocity)
        if self._geofence_violation(stopping):
            inside = self._airspace.nearest(position)
            stopping = Trajectory.hold(
                now_s, np.minimum(inside, self._ground.above(inside, self._fleet.top_m))
            )
        self._follower.improvise(now_s, stopping)

    def note(self, now_s: float, position: Floats, velocity: Floats) -> None:
        """Keep the trajectory at a vehicle that is not being steered, so the ground knows where it is."""
        if now_s - self._noted_s < NOTE_S:
            return
        self._noted_s = now_s
        stopping = brake(self._fleet, now_s, position, velocity)
        if math.dist(stopping.goal, self.trajectory.goal) > JOIN_M or self.trajectory.end_s > now_s:
            self._follower.improvise(now_s, stopping)

    def land(self, now_s: float) -> None:
        """Come to rest along the trajectory, and then down on the nearest open ground."""
        self.brake(now_s)
        stopping = self.trajectory
        down = self._open_ground.way_down(stopping.goal)
        descent = fly_through(self._fleet, max(stopping.end_s, now_s), down)
        self._follower.improvise(now_s, stopping.then(descent))

    def descent_s(self, point: Floats) -> float:
        """How long the way down from `point` takes."""
        way = self._open_ground.way_down(point)
        return (
            fly_through(self._fleet, 0.0, way[:-1]).end_s
            + (way[-2, 2] - way[-1, 2]) / self._fleet.max_descent_mps
        )

    def setpoint(self, now_s: float) -> Motion:
        """The trajectory at `now_s`, but never below LIFT_M, nor descending there."""
        position, velocity, acceleration = self.trajectory.at(now_s)
        if self._ground.height_m(position) >= LIFT_M:
            return Motion(position, velocity, acceleration)
        horizontal = np.array([1.0, 1.0, 0.0])
        return Motion(
            self._ground.above(position, LIFT_M),
            velocity.clip([-np.inf, -np.inf, 0]),
            acceleration * horizontal,
        )

    def _geofence_violation(self, trajectory: Trajectory) -> str | None:
        """A vehicle that is outside already may come back in."""
        points = trajectory.path
        inside = self._airspace.contains(points)
        since_inside = np.vstack([points[inside.argmax() :], points[-1]])
        on_the_spot = np.ptp(points[:, :2], axis=0).max() < JOIN_M and len(points) > 1
        on_the_spot &= self._open_ground.everywhere or not inside.any()
        if not (on_the_spot or self._airspace.covers(since_inside[:-1], since_inside[1:]).all()):
            return "it leaves the airspace"
        heights_m = self._ground.height_m(points)
        if heights_m[1:].max(initial=heights_m[-1]) > self._fleet.top_m + self._fleet.position_error_m:
            return f"it climbs above the ceiling of {self._fleet.top_m:g} m"
        return None if self._clear_of_the_ground(points) else "it flies too near to the ground"

    def _clear_of_the_ground(self, points: Floats) -> bool:
        """Over terrain, only a UAV that steps aside, or takes off or lands, may be within the clearance."""
        if self._ground.flat:
            return True
        fleet = self._fleet
        far = np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1) > LONGEST_SIDESTEP * fleet.clearance_m
        least_m, _ = self._ground.heights_along_m(points[:-1][far], points[1:][far])
        return bool(np.all(least_m >= min(fleet.obstacle_clearance_m, fleet.top_m - UNEVEN_M)))
