"""The offboard state machine of one vehicle."""

import math
from enum import StrEnum

import numpy as np

from uavmec_ros.flight.open_ground import open_ground
from uavmec_ros.flight.px4.frames import LocalFrame
from uavmec_ros.flight.px4.guidance import Guidance
from uavmec_ros.flight.px4.last_resort import CUT_OFF_S, must_land
from uavmec_ros.flight.px4.pending_command import PendingCommand
from uavmec_ros.flight.px4.protocol import LAND, OFFBOARD, Command, Output, Status, mode_name
from uavmec_ros.flight.px4.telemetry import Telemetry
from uavmec_ros.flight.trajectory import SPOOL_UP_S, Trajectory
from uavmec_ros.flight.transit import flight_corridor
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
LATE_LAND_S = 10.0
"""A Land that we sent may arrive after PX4 has disarmed, and then keeps it from arming. For this long after a
landing, that mode is taken to be our doing, and is undone."""
RIDE_OUT_S = 2.0
"""Setpoints go on for this long after the telemetry has timed out. A pilot may have taken over unseen, and
PX4 would mix them with the pilot's own, so they do not go on for longer."""


class Phase(StrEnum):
    PARKED = "parked"
    ENGAGING = "entering offboard"
    ARMING = "arming"
    FLYING = "flying"
    INTERRUPTED = "interrupted"
    LANDING = "landing"
    RELEASED = "released"
    RECLAIMING = "reclaiming"


class Offboard:
    """Parked, engaging, arming, flying, landing, and parked again.

    A gap in the link, or a failsafe, *interrupts* that. The vehicle then gets only the heartbeat, on which
    PX4 goes back to Offboard by itself unless a pilot has chosen another mode. If one has, the vehicle is
    *released*: it is sent nothing, and only `reclaim` ends that.

    Attributes:
        link_fault: What the transport knows to be wrong.
        contact_s: When the supervisor last said that it has the vehicle in hand.
        asked_to_land: Whether a Land command of ours may still take effect.
        landing_alone: Whether it is coming down by itself, cut off and low on charge.
    """

    def __init__(self, scenario: Scenario, timeout_s: float) -> None:
        assert scenario.origin is not None
        self._scenario = scenario
        self._ground = scenario.airspace.ground
        open_ground(flight_corridor(scenario))  # now, since it would stall the loop that flies
        self._timeout_s = timeout_s
        self.telemetry = Telemetry(scenario.origin, timeout_s, scenario.airspace.ground)
        self.guidance: Guidance | None = None  # until the vehicle is heard
        self.phase = Phase.PARKED
        self.link_fault: str | None = None
        self.contact_s = -math.inf
        self.asked_to_land = self.landing_alone = False
        self._cause = ""  # why it was released
        self._pending: PendingCommand | None = None
        self._has_flown = False  # since it was armed
        self._afresh_if_disarmed = False
        self._halted = False
        self._phase_s = -math.inf  # when the phase began
        self._landed_s = -math.inf  # when the last landing of ours ended
        self._blind_s: float | None = None  # since when it is flown with no telemetry
        self._beat_s = -math.inf  # when the last heartbeat was due
        self._beating_since_s = -math.inf  # when the unbroken run of heartbeats began

    def recall(self, phase: Phase, *, same_launch: bool) -> None:
        """Carry on from the phase in which an earlier bridge left the vehicle."""
        self._has_flown = phase in (Phase.FLYING, Phase.INTERRUPTED)
        self._afresh_if_disarmed = not same_launch
        if phase in (Phase.RELEASED, Phase.RECLAIMING):
            self._release("it was released before the bridge was started again")
        elif phase is not Phase.PARKED:
            self.phase = Phase.LANDING if phase is Phase.LANDING else Phase.INTERRUPTED

    def hear_status(self, now_s: float, status: Status) -> None:
        first = self.telemetry.status is None
        self.telemetry.hear_status(now_s, status)
        if first and self._afresh_if_disarmed and not status.armed:
            self._enter(Phase.PARKED, now_s)
        if (
            self.asked_to_land
            and status.intention == LAND
            and self.phase in (Phase.INTERRUPTED, Phase.FLYING)
        ):
            self._enter(Phase.LANDING, now_s)
        if cause := self._taken_over(status):
            self._release(cause)

    def hear_ack(self, number: int, result: int) -> None:
        if self._pending is not None:
            self._pending.hear_ack(number, result)

    def follow(self, now_s: float, trajectory: Trajectory, *, strict: bool = False) -> None:
        """`Guidance.follow`. A vehicle that cannot be steered now refuses it."""
        if self.guidance is not None:
            able = not (self._halted or self.phase is Phase.LANDING or self.not_ready_reason(now_s))
            self.guidance.follow(now_s, trajectory, able=able, strict=strict)

    def not_ready_reason(self, now_s: float) -> str | None:
        """Why the swarm cannot count on this vehicle now, if it cannot."""
        status = self.telemetry.status
        if self.phase is Phase.RELEASED:
            return f"released, because {self._cause}"
        fault = self.telemetry.fault(now_s)
        if self.link_fault and (fault or self.phase is Phase.PARKED):
            return self.link_fault
        if fault or status is None:
            return fault
        if self.phase is Phase.PARKED and self.telemetry.dead_reckoning:
            return "it has no valid global position"
        if self.phase is Phase.PARKED and not status.preflight_ok:
            return f"its preflight checks fail in {status.mode}; a ground station shows which"
        if self.phase is Phase.INTERRUPTED or (self.phase is Phase.FLYING and not status.in_offboard):
            return f"it is in failsafe ({status.mode})"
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

    def halt(self, now_s: float) -> None:
        """Brake, and take no more trajectories, since the bridge is about to end."""
        self._halted = True
        if self.guidance is not None and not self.landing_alone:
            self.guidance.brake(now_s)

    def is_moving(self, now_s: float) -> bool:
        return (
            self.phase is Phase.FLYING
            and self.guidance is not None
            and now_s < self.guidance.trajectory.end_s
        )

    def step(self, now_s: float, may_arm: bool) -> Output:
        """Advance the state machine, and return what to send. Call it many times a second."""
        status = self.telemetry.status
        frame = self.telemetry.frame
        if status is None or frame is None:
            return Output()
        guidance = self.guidance = self.guidance or Guidance(self._scenario, now_s, frame.position)
        if now_s - self._beat_s > self._timeout_s:  # PX4 has missed the heartbeat
            self._beating_since_s = now_s
            if self.phase in (Phase.ARMING, Phase.FLYING):
                self._enter(Phase.INTERRUPTED, now_s)
        if self.telemetry.fault(now_s):
            return self._step_blind(now_s, frame, guidance)
        self._blind_s = None
        self._advance(now_s, status, frame, guidance, may_arm)
        if self.phase is Phase.RELEASED:
            return Output()
        self._beat_s = now_s
        steering = self.phase in (Phase.ARMING, Phase.FLYING, Phase.LANDING) and status.in_offboard
        setpoint = frame.to_local(guidance.setpoint(now_s)) if steering else None
        return Output(True, setpoint, self._ask(now_s, self._wanted(now_s, status)))

    def _step_blind(self, now_s: float, frame: LocalFrame, guidance: Guidance) -> Output:
        """With no telemetry: ride out a short gap while braking, and then leave the vehicle to PX4."""
        if self._blind_s is None:
            self._blind_s = now_s
            if not self.landing_alone:
                guidance.brake(now_s)
        if self.phase is Phase.FLYING and now_s - self._blind_s < RIDE_OUT_S:
            self._beat_s = now_s
            return Output(True, frame.to_local(guidance.setpoint(now_s)))
        if self.phase is Phase.RECLAIMING:
            self._release(f"it could not be reclaimed: {self.telemetry.fault(now_s)}")
        elif self.phase in (Phase.ARMING, Phase.FLYING):
            self._enter(Phase.INTERRUPTED, now_s)
        elif self.phase is not Phase.RELEASED:
            self._enter(Phase.PARKED if self.phase is Phase.ENGAGING else self.phase, now_s)
        return Output()

    def _advance(
        self, now_s: float, status: Status, frame: LocalFrame, guidance: Guidance, may_arm: bool
    ) -> None:
        """Go on to the next phase, if the vehicle and its trajectory are ready for it."""
        if self._pending and (failure := self._pending.failure(now_s)):
            self._release(failure)
        if self.phase in (Phase.PARKED, Phase.ENGAGING):
            self._stand_by(now_s, status, frame, guidance, may_arm)
        elif self.phase is Phase.ARMING:
            if guidance.aloft_within(now_s, 0):  # too late to catch up with it
                guidance.stop(now_s, self._ground.beneath(frame.position), np.zeros(3))
            if status.armed:
                self._enter(Phase.FLYING, now_s)
        elif self.phase is Phase.LANDING:
            self._land(now_s, status)
        elif self.phase is not Phase.FLYING and self.telemetry.is_fresh(now_s):
            self._rejoin(now_s, status, frame, guidance)
        if self.phase is Phase.FLYING:
            self._fly(now_s, status, frame, guidance)

    def _stand_by(
        self, now_s: float, status: Status, frame: LocalFrame, guidance: Guidance, may_arm: bool
    ) -> None:
        """On the ground. A take-off that has left without the vehicle is let go, and the ground is told."""
        self._has_flown = self.asked_to_land = self.landing_alone = False
        position = frame.position
        left = guidance.aloft_within(now_s, 0)
        if left or not guidance.aloft_within(now_s, ARM_LEAD_S):
            if self.phase is Phase.ENGAGING:
                self._enter(Phase.PARKED, now_s)
            if left or now_s >= guidance.trajectory.end_s:
                guidance.note(now_s, position, np.zeros(3))
        elif self.phase is Phase.ENGAGING:
            if status.in_offboard:
                self._enter(Phase.ARMING, now_s)
        elif may_arm and guidance.in_reach(now_s, position) and not self.not_ready_reason(now_s):
            self._enter(Phase.ENGAGING, now_s)

    def _rejoin(self, now_s: float, status: Status, frame: LocalFrame, guidance: Guidance) -> None:
        """Interrupted, released or being reclaimed. It flies again from where it is, once PX4 lets it."""
        position, velocity = frame.position, frame.velocity * status.armed
        current = self.telemetry.status_s > self._phase_s
        if self.phase is Phase.RELEASED or not current:
            guidance.note(now_s, position, velocity)
        elif not status.armed and self.phase is Phase.INTERRUPTED and self._has_flown:
            self._release("it came down by itself")
        elif not status.armed:
            self._enter(Phase.PARKED, now_s)
        elif status.in_offboard:
            guidance.stop(now_s, position, velocity)
            self.landing_alone = False
            self._enter(Phase.FLYING, now_s)
        else:
            guidance.note(now_s, position, velocity)

    def _fly(self, now_s: float, status: Status, frame: LocalFrame, guidance: Guidance) -> None:
        position = frame.position
        self._has_flown |= bool(self._ground.aloft(position))
        if not status.in_offboard:
            self._enter(Phase.INTERRUPTED, now_s)
            return
        self.asked_to_land &= now_s - self._phase_s < self._timeout_s
        if self.telemetry.is_fresh(now_s) and not guidance.in_reach(now_s, position):
            guidance.stop(now_s, position, frame.velocity)
        cut_off = now_s - self.contact_s > CUT_OFF_S
        if cut_off and must_land(self._scenario, now_s, guidance, self.telemetry.charge):
            guidance.land(now_s)
            self.landing_alone = True
        self.landing_alone &= bool(self._ground.down(guidance.trajectory.goal))
        if guidance.touching_down(now_s) or not guidance.aloft_within(now_s, STAY_UP_S):
            self._enter(Phase.LANDING, now_s)

    def _land(self, now_s: float, status: Status) -> None:
        self.asked_to_land = True
        if self._phase_s == -math.inf:  # an earlier bridge began it
            self._phase_s = now_s
        if not status.armed:
            self._landed_s = now_s
            self._enter(Phase.PARKED, now_s)
        elif now_s - self._phase_s > LANDING_S:
            self._release(f"it was still armed {LANDING_S:g} s after it was told to land")
        elif status.intention == OFFBOARD and not status.in_offboard:
            self._enter(Phase.INTERRUPTED, now_s)

    def _wanted(self, now_s: float, status: Status) -> Command | None:
        """The command that this phase is waiting for the vehicle to obey, if any."""
        if self.phase in (Phase.ENGAGING, Phase.RECLAIMING):
            return Command.OFFBOARD if now_s - self._beating_since_s >= HEARTBEAT_LEAD_S else None
        if self.phase is Phase.ARMING:
            return Command.ARM
        if self.phase is Phase.PARKED:
            is_left_in_land = status.intention == LAND and not status.preflight_ok
            return Command.OFFBOARD if is_left_in_land and now_s - self._landed_s < LATE_LAND_S else None
        if self.phase is Phase.LANDING and status.intention != LAND:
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
        """How the status shows that a pilot has taken the vehicle over, if it does."""
        phase = self.phase
        if phase in (Phase.PARKED, Phase.ENGAGING):
            return "it was armed by someone else" if status.armed else None
        if phase in (Phase.RELEASED, Phase.RECLAIMING):
            return None
        if not status.armed and phase is not Phase.ARMING:
            return "it was disarmed" if phase is Phase.FLYING else None
        ours = (OFFBOARD, LAND) if phase is Phase.LANDING else (OFFBOARD,)
        return None if status.intention in ours else f"it was switched to {mode_name(status.intention)}"

    def _enter(self, phase: Phase, now_s: float) -> None:
        self.phase = phase
        self._phase_s = now_s
        self._pending = None

    def _release(self, cause: str) -> None:
        self._enter(Phase.RELEASED, self._beat_s)
        self._cause = cause
