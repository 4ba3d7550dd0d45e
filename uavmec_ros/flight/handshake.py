"""The ground's side of the handshake: all that one UAV may be flying, until it says which."""

import math

import numpy as np

from uavmec_ros.flight.claim import Claim
from uavmec_ros.flight.follower import SAME_STAMP_S
from uavmec_ros.flight.legs import brake, braking_s
from uavmec_ros.flight.paths import Legs
from uavmec_ros.flight.tracking import arrival_limit_m, stray_limit_m
from uavmec_ros.flight.trajectory import SAME_PLACE_M, Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.fleet import Fleet
from uavmec_ros.model.site.ground import Ground

STAMP_STEP_S = 10 * SAME_STAMP_S
"""Each trajectory is stamped at least this much later than the one before."""
REPEAT_S = 0.5
"""A trajectory that has no answer is sent again this often, or once in each lead time if that is longer."""
UNANSWERED_S = 3.0
"""A UAV that is heard, but does not answer for this long after its lead time, cannot be reached."""
MOST_EXTRA_LEAD_S = 4.0
"""Each refusal doubles a UAV's lead time, since its link may be slow, but adds no more than this."""
CLOCK_RESET_S = 1.0
"""A stamp that is older than the last by this much comes from a clock that was set back."""
ON_PATH_M = 0.01
"""A point that is this close to a path was taken from it."""
ON_COURSE = 1.5
"""In stray limits: a UAV that is farther from its path is not taken to have come any way along it."""
LONGEST_LAG_S, LAG_SAMPLES = 5.0, 26
"""How far back, and at how many times, the setpoint that a UAV lags at is looked for."""
TRIM_S = 0.35
"""A claim is shortened no more often than this, to save time."""
SEEN_S = 1.0
"""A vehicle that never answers has left its old trajectory if it is at rest on the new one for this long."""


class Handshake:
    """One trajectory at a time is sent, and repeated until the vehicle answers. Times are on its clock.

    A vehicle of the user's own may never answer. It is taken to fly what it is sent, and its odometry
    confirms that.

    Attributes:
        claim: Where the UAV may be.
        answers: Whether the vehicle reports the trajectory that it flies.
        known: Whether it has ever said, or shown, what it flies.
        fallen: Whether it was lost so long ago that it must lie somewhere beneath its last claim.
        surprised: Set when it turns out to fly something else, for whoever routes it to clear.
        now_s: The time.
        departure_s: The earliest time at which a new trajectory may depart from the old one.
        stray_m: A vehicle that does not answer is told to stop once it is this far from its setpoint.
    """

    def __init__(self, fleet: Fleet, uav: int, position: Floats, ground: Ground) -> None:
        self._ground = ground
        self._fleet = fleet
        self._uav = uav
        self._near_m = arrival_limit_m(fleet)
        self.claim = Claim(uav, Trajectory.hold(0.0, position), ground)
        self.answers = self.known = self.fallen = self.surprised = False
        self.now_s = self.departure_s = 0.0
        self.stray_m = stray_limit_m(fleet)
        self._unsent = False  # whether `trajectory` has changed since it was sent
        self._in_question = False  # whether the vehicle must answer again before it is trusted
        self._lead_s = self._extra_lead_s = 0.0

        # Stamps.
        self._pending_s: float | None = None  # of the trajectory that awaits an answer
        self._answer_s = -math.inf  # of the last answer
        self._stamp_s = -math.inf  # of the last trajectory, sent or answered
        self._heard_s = -math.inf  # of the last odometry
        self._doubts_until_s = math.inf  # of the odometry that can clear the claim's doubts

        # Time-outs are on the ground's clock, since the vehicle's may jump when its bridge is restarted.
        self._ground_s = -math.inf
        self._asked_s = self._answered_s = -math.inf
        self._repeat_s = -math.inf  # when the pending trajectory is to be sent again
        self._calm_s = -math.inf  # until when it is left alone, after refusals in a row
        self._first_heard_s = math.inf

    @property
    def trajectory(self) -> Trajectory:
        """What the UAV flies, or will once it has taken what is under way to it."""
        return self.claim.meant

    @property
    def trusted(self) -> bool:
        """Whether it is known what the UAV flies, and nothing shows that it cannot be told otherwise."""
        return self.known and not self._in_question and not self.overdue

    @property
    def overdue(self) -> bool:
        """Whether an answer should have come long ago."""
        return self._pending_s is not None and self._ground_s - self._asked_s > self._lead_s + UNANSWERED_S

    @property
    def settled(self) -> bool:
        """Whether the vehicle is known to have `trajectory`."""
        return self.trusted and self._pending_s is None and not self._unsent

    @property
    def ready(self) -> bool:
        """Whether it can be given another trajectory now."""
        return self.trusted and self._pending_s is None and self._ground_s >= self._calm_s

    @property
    def remaining_s(self) -> float:
        """The time until the UAV is to come to rest."""
        return max(self.trajectory.end_s - self.now_s, 0.0) if len(self.trajectory.path) > 1 else 0.0

    def tick(self, ground_s: float, now_s: float, lead_s: float) -> None:
        """Set the time on the ground's clock and on the vehicle's, and how long a message may take."""
        if ground_s < self._ground_s:  # a simulation was started again
            self._asked_s = self._answered_s = ground_s
            self._repeat_s = self._calm_s = -math.inf
        self._ground_s = ground_s
        self.now_s = now_s
        self._lead_s = lead_s + self._extra_lead_s
        self.departure_s = now_s + self._lead_s

    def propose(self, trajectory: Trajectory) -> None:
        """Replace `trajectory`. The UAV must be `ready`."""
        self.claim.meant = trajectory
        self._unsent = True

    def outgoing(self) -> Trajectory | None:
        """The message that is due, if any: a new trajectory, a repeat, or the old one as a question."""
        if self._pending_s is not None:
            if self._ground_s < self._repeat_s:
                return None
        elif self._unsent or (self._in_question and self.known):
            self._stamp_s = max(self._heard_s, self._stamp_s + STAMP_STEP_S)
            self.claim.meant = self.trajectory.since(self._stamp_s)
            self._unsent = False
            if not self.answers:
                self._assume_taken()
                return self.trajectory
            self._pending_s = self._stamp_s
            self._asked_s = self._ground_s
        else:
            return None
        self._repeat_s = self._ground_s + max(REPEAT_S, self._lead_s - self._extra_lead_s)
        return self.trajectory

    def hear(self, answer: Trajectory) -> None:
        """Take the vehicle's word for what it flies."""
        self.answers = True
        if self.known and abs(answer.start_s - self._answer_s) < SAME_STAMP_S:
            return
        # An answer that begins on the claim was cut from a trajectory, and the vehicle may lag far behind it.
        # Any other begins where the vehicle was measured to be.
        on_claim = self.known and self.claim.legs.distance_m(answer.path[0]).min() < ON_PATH_M
        self.claim.trail = (*self.claim.trail, *self.claim.flown_paths()) if on_claim else ()
        self.known = True
        self.fallen = False
        self._answered_s = self._ground_s
        self._answer_s = answer.start_s
        self.claim.confirmed = answer
        if answer.start_s > self._heard_s and not on_claim:
            self.claim.astray = None
        if self._pending_s is not None and answer.start_s < self._pending_s - SAME_STAMP_S:
            return  # it may yet take the one that is under way
        as_meant = _ends_alike(answer, self.trajectory)
        if self._pending_s is not None:
            self._settle(as_meant)
        self.surprised |= not as_meant
        self.claim.meant = answer
        self._stamp_s = answer.start_s
        self._unsent = False

    def observe(self, stamp_s: float, position: Floats, velocity: Floats) -> None:
        """Take odometry. The part of its trajectory that the UAV has passed leaves its claim."""
        if stamp_s == self._heard_s:
            return
        if stamp_s < self._heard_s - CLOCK_RESET_S:
            self.recall(self.claim.paths())
            self.stop_at(stamp_s, position, velocity)
        self._heard_s = stamp_s
        self.fallen = False
        if stamp_s < self._answer_s and self._pending_s is None:
            return  # it tells of a trajectory that is gone
        off_m = math.dist(position, self.claim.confirmed.at(stamp_s).position)
        if self.answers and not self.known:
            self._await_first_answer(stamp_s, position, velocity)
        elif not self.answers and (off_m > self.stray_m or not self.known):
            self.stop_at(stamp_s, position, velocity)
        elif off_m > self._near_m:
            self._stray(stamp_s, position)
        else:
            self._pass(stamp_s)

    def stop_at(self, stamp_s: float, position: Floats, velocity: Floats) -> None:
        """Believe this odometry and not the trajectory: have the UAV stop where it is."""
        airborne = bool(self._ground.aloft(position))
        if self.known:
            self.claim.doubts += (self.trajectory.path,)
        self._in_question |= self.known or airborne
        self.claim.replace(brake(self._fleet, stamp_s, position, velocity * airborne))
        self.known = self.surprised = True
        self.claim.astray = None

    def question(self) -> None:
        """The UAV is silent, and may have acted by itself. Trust it again only after its next answer."""
        self._in_question = True

    def recall(self, paths: list[Floats]) -> None:
        """Take up the claim from before a restart. It stands until the vehicle answers a new message."""
        self.claim.doubts = tuple(paths)
        self.claim.trail = ()
        self._doubts_until_s = math.inf
        self._pending_s = None
        self._stamp_s = self._answer_s = -math.inf
        self._in_question = True
        self.claim.replace(Trajectory.hold(0.0, paths[0][-1]))

    def ground(self, longest_flight_s: float) -> None:
        """The UAV has sent no odometry for that long. If it has not answered either, it has come down."""
        if self.claim.may_be_aloft and self._ground_s - self._answered_s > longest_flight_s:
            paths = self.claim.paths()
            self.claim.astray = None
            self.recall([self._ground.beneath(path) for path in paths])
            self.fallen = True

    def _settle(self, as_meant: bool) -> None:
        """The answer to the last message has come."""
        self._pending_s = None
        self._in_question = False
        self.claim.doubts = ()
        if as_meant:
            self._extra_lead_s *= 0.75
        else:
            self._calm_s = self._ground_s + self._extra_lead_s
            self._extra_lead_s = min(self._extra_lead_s + self._lead_s, MOST_EXTRA_LEAD_S)

    def _assume_taken(self) -> None:
        """For a vehicle that does not answer. Its old path stays claimed until it is seen to have left."""
        old = self.claim.confirmed
        on_the_way = Legs.of(self.trajectory.path, self._uav).distance_m(old.goal).min() < SAME_PLACE_M
        if not on_the_way:
            self.claim.doubts += (old.path,)
        if not on_the_way or self._in_question:
            self._doubts_until_s = self.departure_s + braking_s(self._fleet) + SEEN_S
        self.claim.confirmed = self.trajectory
        self._in_question = False

    def _await_first_answer(self, stamp_s: float, position: Floats, velocity: Floats) -> None:
        """A vehicle should say unasked what it flies. One that does not is asked to stay where it is."""
        self._first_heard_s = min(self._first_heard_s, self._ground_s)
        if self._ground_s - self._first_heard_s > UNANSWERED_S:
            self.stop_at(stamp_s, position, velocity)
            self._in_question = True

    def _stray(self, stamp_s: float, position: Floats) -> None:
        """The UAV is off its setpoint. It has come as far as the recent setpoint that is nearest to it."""
        times_s = np.linspace(stamp_s, stamp_s - LONGEST_LAG_S, LAG_SAMPLES)
        offsets = position - self.claim.confirmed.at(times_s).position
        off_m = np.linalg.norm(offsets, axis=1)
        nearest = off_m.argmin()
        if off_m[nearest] < ON_COURSE * self.stray_m:
            self._pass(float(times_s[nearest]))
        if off_m[nearest] > self._near_m:
            # The clearance allows for the position error, so only the rest is claimed.
            beyond = position - offsets[nearest] * (self._fleet.position_error_m / off_m[nearest])
            self.claim.astray = np.array([beyond, self.claim.confirmed.at(stamp_s).position])

    def _pass(self, stamp_s: float) -> None:
        """The UAV was at its setpoint at `stamp_s`."""
        claim = self.claim
        claim.astray = None
        claim.trail = ()
        if not self.answers and not self._in_question and stamp_s > self._doubts_until_s:
            claim.doubts = ()
        due_s = min(claim.confirmed.start_s + TRIM_S, claim.confirmed.end_s)
        if len(claim.confirmed.path) > 1 and stamp_s > due_s:
            claim.shorten(stamp_s)


def _ends_alike(a: Trajectory, b: Trajectory) -> bool:
    """Whether two trajectories end in the same place and, unless that is long past, at the same time."""
    since_s = max(a.start_s, b.start_s)
    same_time = abs(max(a.end_s, since_s) - max(b.end_s, since_s)) < STAMP_STEP_S
    return same_time and bool(np.abs(a.goal - b.goal).max() < SAME_PLACE_M)
