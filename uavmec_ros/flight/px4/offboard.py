"""The offboard state machine of one vehicle."""

import math
from enum import StrEnum

from uavmec_ros.flight.px4.frames import LocalFrame
from uavmec_ros.flight.px4.guidance import Guidance
from uavmec_ros.flight.px4.pending_command import PendingCommand
from uavmec_ros.flight.px4.protocol import LAND, Command, Output, Status
from uavmec_ros.flight.px4.telemetry import Telemetry
from uavmec_ros.flight.reservations import SPOOL_UP_S
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.model.scenario import Scenario

HEARTBEAT_LEAD_S = 1.1
"""PX4 wants a second of heartbeats before it is asked for Offboard."""
ARM_LEAD_S = SPOOL_UP_S + 1
"""Arming starts this long before the trajectory is aloft, so as soon as a take-off is announced."""
STAY_UP_S = 15.0
"""A vehicle that is to leave the ground again this soon does not land."""
LANDING_S = 30.0
"""A vehicle that is still armed this long after it was told to land is released."""


class Phase(StrEnum):
    PARKED = "parked"
    ENGAGING = "entering offboard"
    ARMING = "arming"
    FLYING = "flying"
    LANDING = "landing"
    RELEASED = "released"
    RECLAIMING = "reclaiming"


class Offboard:
    """Parked, engaging, arming, flying, landing, and parked again; or, from any of those, released.

    A released vehicle is sent nothing, not even the heartbeat, on whose return PX4 would go back to
    Offboard by itself. Only `reclaim` ends that.
    """

    def __init__(self, scenario: Scenario, timeout_s: float) -> None:
        assert scenario.origin is not None
        self.telemetry = Telemetry(scenario.origin, timeout_s)
        self.guidance = Guidance(scenario)
        self.phase = Phase.PARKED
        self.link_fault: str | None = None  # what the transport knows to be wrong
        self._timeout_s = timeout_s
        self._cause = ""  # why it was released
        self._pending: PendingCommand | None = None
        self._expected: Status | None = None  # as it was when the vehicle entered the mode that we asked for
        self._phase_s = -math.inf  # when the phase began
        self._beat_s = -math.inf  # when the last heartbeat was due
        self._beating_since_s = -math.inf  # when the unbroken run of heartbeats began

    def hear_status(self, now_s: float, status: Status) -> None:
        self.telemetry.hear_status(now_s, status)
        cause = self._taken_over(status)
        if cause:
            self._release(cause)

    def hear_ack(self, number: int, result: int) -> None:
        if self._pending is not None:
            self._pending.hear_ack(number, result)

    def not_ready_reason(self, now_s: float) -> str | None:
        """Why the swarm cannot count on this vehicle now, if it cannot."""
        status = self.telemetry.status
        if self.phase is Phase.RELEASED:
            return f"released, because {self._cause}"
        fault = self.telemetry.fault(now_s)
        if self.phase is Phase.PARKED and self.link_fault:
            return self.link_fault
        if fault or status is None:
            return fault
        if self.phase is Phase.PARKED and not status.preflight_ok:
            return f"its preflight checks fail in {status.mode}; a ground station shows which"
        return "it is being reclaimed" if self.phase is Phase.RECLAIMING else None

    def reclaim(self, now_s: float) -> None:
        """Take a released vehicle back, on the operator's word."""
        if self.phase is not Phase.RELEASED:
            raise UavMecError(f"it is {self.phase}, not released")
        fault = self.link_fault or self.telemetry.fault(now_s)
        if fault:
            raise UavMecError(fault)
        assert self.telemetry.status is not None
        self._enter(Phase.RECLAIMING if self.telemetry.status.armed else Phase.PARKED, now_s)

    def step(self, now_s: float, may_arm: bool) -> Output:
        """Advance the state machine, and return what to send. Call it many times a second."""
        status = self.telemetry.status
        frame = self.telemetry.frame
        cause = self._broken(now_s)
        if cause:
            self._release(cause)
        if self.phase is Phase.RELEASED or status is None or frame is None or self.telemetry.fault(now_s):
            return Output()
        if now_s - self._beat_s > self._timeout_s:
            self._beating_since_s = now_s
        self._beat_s = now_s
        self._advance(now_s, status, frame, may_arm)
        command = self._ask(now_s, self._wanted(now_s, status))
        steering = self.phase in (Phase.ARMING, Phase.FLYING)
        return Output(True, frame.to_local(self.guidance.setpoint(now_s)) if steering else None, command)

    def _advance(self, now_s: float, status: Status, frame: LocalFrame, may_arm: bool) -> None:
        """Go on to the next phase, if the vehicle and its trajectory are ready for it."""
        guidance = self.guidance
        if self.phase is Phase.PARKED:
            if may_arm and self._take_off_is_due(now_s, frame) and not self.not_ready_reason(now_s):
                self._enter(Phase.ENGAGING, now_s)
        elif self.phase is Phase.ENGAGING:
            if not self._take_off_is_due(now_s, frame):
                self._enter(Phase.PARKED, now_s)
            elif status.in_offboard:
                self._enter(Phase.ARMING, now_s, status)
        elif self.phase is Phase.ARMING:
            if guidance.aloft_within(now_s, 0):
                # Too late: to fly it behind time would void its separation, and to catch up would too.
                guidance.stop(now_s, frame.position * [1, 1, 0], 0 * frame.velocity)
            if status.armed:
                self._enter(Phase.FLYING, now_s, status)
        elif self.phase is not Phase.FLYING and not status.armed:
            self._enter(Phase.PARKED, now_s)
        elif self.phase is Phase.RECLAIMING and status.in_offboard:
            self._enter(Phase.FLYING, now_s, status)
        elif self.phase is Phase.LANDING and status.nav_state == LAND:
            self._expected = status
        if self.phase is Phase.FLYING:
            if not guidance.in_reach(now_s, frame.position):
                guidance.stop(now_s, frame.position, frame.velocity)
            if not guidance.aloft_within(now_s, STAY_UP_S):
                self._enter(Phase.LANDING, now_s, status)

    def _take_off_is_due(self, now_s: float, frame: LocalFrame) -> bool:
        """Whether the trajectory is about to leave the ground, from where the vehicle stands.

        One that has left without the vehicle is let go; the trajectory node sends another.
        """
        guidance = self.guidance
        soon = guidance.aloft_within(now_s, ARM_LEAD_S) and not guidance.aloft_within(now_s, 0)
        return soon and guidance.in_reach(now_s, frame.position)

    def _wanted(self, now_s: float, status: Status) -> Command | None:
        """The command that this phase is waiting for the vehicle to obey, if any."""
        if self.phase in (Phase.ENGAGING, Phase.RECLAIMING):
            return Command.OFFBOARD if now_s - self._beating_since_s >= HEARTBEAT_LEAD_S else None
        if self.phase is Phase.ARMING:
            return Command.ARM
        if self.phase is Phase.LANDING and status.nav_state != LAND:
            return Command.LAND
        return Command.DISARM if self.phase is Phase.LANDING and self.telemetry.landed else None

    def _ask(self, now_s: float, command: Command | None) -> Command | None:
        """Keep `command` pending, and return it whenever it is due to be sent."""
        if command is None:
            self._pending = None
            return None
        if self._pending is None or self._pending.command is not command:
            self._pending = PendingCommand(command)
        return self._pending.due(now_s)

    def _taken_over(self, status: Status) -> str | None:
        """How the status shows that a pilot or a failsafe has taken the vehicle over, if it does."""
        phase = self.phase
        expected = self._expected
        if phase in (Phase.PARKED, Phase.ENGAGING) and status.armed:
            return "it was armed by someone else"
        if expected is None or (phase is Phase.LANDING and not status.armed):
            return None
        if status.failsafe:
            return f"it is in failsafe ({status.mode})"
        if phase is Phase.FLYING and not status.armed:
            return "it was disarmed"
        if phase is Phase.LANDING and status.nav_state == LAND:
            return None
        if status.nav_state != expected.nav_state:
            return f"it was switched to {status.mode}"
        if status.nav_state_since_us != expected.nav_state_since_us:
            return f"it left {status.mode} for a moment"
        return None

    def _broken(self, now_s: float) -> str | None:
        """Why a vehicle that is under way must be released: a stall, a silence or a refusal. Else None."""
        if self.phase in (Phase.PARKED, Phase.RELEASED):
            return None
        if self._expected is not None and now_s - self._beat_s > self._timeout_s:
            return f"the bridge stalled for {now_s - self._beat_s:.1f} s"
        if self.phase is Phase.LANDING and now_s - self._phase_s > LANDING_S:
            return f"it was still armed {LANDING_S:g} s after it was told to land"
        return self.telemetry.fault(now_s) or (self._pending.failure(now_s) if self._pending else None)

    def _enter(self, phase: Phase, now_s: float, expected: Status | None = None) -> None:
        self.phase = phase
        self._phase_s = now_s
        self._expected = expected
        self._pending = None

    def _release(self, cause: str) -> None:
        self._enter(Phase.RELEASED, self._beat_s)
        self._cause = cause
        self._beat_s = -math.inf
