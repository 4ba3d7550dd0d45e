"""What has been done to one UAV, by which the referee tells a fault of ours from one that was drawn."""

from bisect import bisect_left

from uavmec_ros.bench.campaign.aircraft import STEP_S, Aircraft
from uavmec_ros.flight.px4.offboard import Offboard, Phase
from uavmec_ros.flight.px4.protocol import OFFBOARD
from uavmec_ros.model.site.ground import GROUND_M

COMMAND_S = 8.0
"""A command on the ground may fail, and its vehicle be released, this long after a cut of its link."""


class Record:
    """Attributes:
    troubled_s: When it was last cut off from the supervisor by a fault, or in a pilot's hands.
    piloted_s: When a pilot took it, until PX4 is in Offboard again on the operator's word.
    reclaimed: Whether the operator has given that word.
    coming_down: Whether it is landing on no word of the supervisor's.
    arms: Whether it has armed in this step.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self.troubled_s = 0.0
        self.piloted_s: float | None = None
        self.reclaimed = self.coming_down = False
        self.released_without_cause = self.armed_without_leave = self.arms = False
        self._unsteered_s: list[float] = []  # each step in which a fault or a pilot kept its bridge from it
        self._phase = Phase.PARKED
        self._armed = False

    def unsteered_since(self, time_s: float) -> float:
        """For how long in all, in seconds."""
        return (len(self._unsteered_s) - bisect_left(self._unsteered_s, time_s)) * STEP_S

    def note(self, now_s: float, vehicle: Offboard, bridge_up: bool, ground_up: bool, may_arm: bool) -> None:
        """Take a step into the record. `may_arm` is whether the operator allows it, or lately did."""
        aircraft = self._aircraft
        px4 = aircraft.px4
        released = vehicle.phase in (Phase.RELEASED, Phase.RECLAIMING)
        if released and self._phase not in (Phase.RELEASED, Phase.RECLAIMING):
            no_answer = px4.height_m < GROUND_M and self.unsteered_since(now_s - COMMAND_S)
            self.released_without_cause = not (self.piloted_s or px4.battery_critical or no_answer)
        self._phase = vehicle.phase
        if self.reclaimed and px4.intention == OFFBOARD:
            self.piloted_s = None
            self.reclaimed = False
        self.armed_without_leave = px4.armed and not (self._armed or may_arm)
        self.arms = px4.armed and not self._armed
        self._armed = px4.armed

        wire_cut = now_s < max(aircraft.to_px4.cut_until_s, aircraft.from_px4.cut_until_s)
        unsteered = wire_cut or released or not bridge_up or self.piloted_s is not None
        if unsteered:
            self._unsteered_s.append(now_s)
        radio_cut = now_s < max(link.cut_until_s for link in aircraft.radio)
        if unsteered or radio_cut or not ground_up or px4.battery_critical:
            self.troubled_s = now_s
        self.coming_down = px4.armed and (vehicle.landing_alone or px4.battery_critical)
