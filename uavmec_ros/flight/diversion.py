"""Find another place to land for a UAV that cannot get to its pad, or not in time."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.obstacles import BOTTOM_M, Obstacles
from uavmec_ros.flight.places import nearest_free_place, place_beneath, stopping_point
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.flight.trajectory import SAME_PLACE_M
from uavmec_ros.model.arrays import Floats

SPARE_S = 15.0
"""A UAV gives up its pad when it would get there with less than this to spare above its reserve."""
AS_NEAR_S = 6.0
"""A landing that takes only this much longer than another is as good."""
COMMITTED_SHARE = 0.5
"""Of the lowest altitude. Below this, a landing beside a pad is finished although the pad has come free."""
PATIENCE_S = 60.0
"""A UAV that finds no way to its pad for this long lands where it can."""


class Cause(StrEnum):
    """The first two are emergencies: they last until the UAV is down, and any free ground will do."""

    SHORT = "its reserve would not last to its pad"
    CUT_OFF = "it has no way to its pad"
    TAKEN = "its pad is not free"


class Diversion(NamedTuple):
    place: Floats
    cause: Cause


class Diversions:
    """Pads stay where they are, so a UAV that was diverted comes back to its own after its next flight.

    Attributes:
        landings: Each diversion, until its UAV is sent aloft again.
    """

    def __init__(self, traffic: Traffic, tracker: Tracker, endurance: Endurance) -> None:
        self._traffic = traffic
        self._tracker = tracker
        self._ground = tracker.ground
        self._endurance = endurance
        self.landings: dict[int, Diversion] = {}
        self._stuck_since_s: dict[int, float] = {}

    def goal(self, uav: int, now_s: float) -> Floats:
        """Where a UAV in the air is to land."""
        stuck = uav in self._traffic.stuck
        self._stuck_since_s[uav] = min(self._stuck_since_s.get(uav, now_s), now_s) if stuck else np.inf
        diversion = self._diversion(uav, self._cause(uav, now_s))
        if diversion is None:
            self.landings.pop(uav, None)
            return np.array(self._tracker.pads[uav])
        self.landings[uav] = diversion
        return diversion.place

    def cancel(self, uav: int) -> None:
        self.landings.pop(uav, None)
        self._stuck_since_s.pop(uav, None)

    def _cause(self, uav: int, now_s: float) -> Cause | None:
        """Why the UAV should not land on its pad, if there is a reason."""
        before = self.landings[uav].cause if uav in self.landings else None
        if before is Cause.SHORT or not self._lasts(uav, self._home_s(uav)):
            return Cause.SHORT
        if before is Cause.CUT_OFF or now_s - self._stuck_since_s[uav] > PATIENCE_S:
            return Cause.CUT_OFF
        return None if self._is_free(uav, self._tracker.pads[uav], Cause.TAKEN) else Cause.TAKEN

    def _diversion(self, uav: int, cause: Cause | None) -> Diversion | None:
        """The one to fly now, or None for the pad."""
        pad = self._tracker.pads[uav]
        current = self.landings.get(uav)
        if (spot := self._landing_to_finish(uav, cause)) is not None:
            return None if _same(spot, pad) else Diversion(spot, current.cause if current else Cause.SHORT)
        if cause is None:
            return None
        stuck = uav in self._traffic.stuck
        unchanged = current is not None and current.cause is cause and (cause is Cause.TAKEN or not stuck)
        if current is not None and unchanged and self._is_free(uav, current.place, cause):
            return current
        place = self._place_to_land(uav, cause)
        if place is None:
            return current
        if cause is Cause.TAKEN and not self._lasts(uav, self._flight_s(uav, place)):
            return self._diversion(uav, Cause.SHORT)
        pad_will_do = cause is Cause.SHORT and not stuck and self._is_free(uav, pad, Cause.TAKEN)
        if pad_will_do and self._home_s(uav) < self._flight_s(uav, place) + AS_NEAR_S:
            return None
        return Diversion(place, cause)

    def _landing_to_finish(self, uav: int, cause: Cause | None) -> Floats | None:
        """Where the UAV's trajectory ends, if that is all but straight down and will do."""
        traffic = self._traffic
        handshake = traffic.handshakes[uav]
        end = handshake.trajectory.goal
        if self._ground.aloft(end) or not (cause is Cause.SHORT or _same(end, traffic.goals[uav])):
            return None
        if (
            handshake.remaining_s
            > self._flight_s(uav, self._ground.beneath(self._tracker.position[uav])) + AS_NEAR_S
        ):
            return None
        height_m = self._ground.height_m(self._tracker.position[uav])
        if cause is None and height_m > COMMITTED_SHARE * traffic.reservations.fleet.altitude_m[0]:
            return None  # its pad is free again, and it is not too late to go there
        emergency = cause in (Cause.SHORT, Cause.CUT_OFF)
        return end if emergency or not traffic.reservations.shadowed(end[None])[0] else None

    def _lasts(self, uav: int, flight_s: float) -> bool:
        """Whether the UAV's charge is enough for a flight, with some to spare above its reserve."""
        return not self._endurance.above_reserve_s(self._tracker.charge[uav]) < flight_s + SPARE_S

    def _home_s(self, uav: int) -> float:
        handshake = self._traffic.handshakes[uav]
        pad = self._tracker.pads[uav]
        return handshake.remaining_s if _same(handshake.trajectory.goal, pad) else self._flight_s(uav, pad)

    def _flight_s(self, uav: int, goal: Floats) -> float:
        return self._endurance.flight_s(self._tracker.position[uav], goal)

    def _place_to_land(self, uav: int, cause: Cause) -> Floats | None:
        """Off the others' pads and from under lost UAVs; in an emergency, failing that, any free ground."""
        traffic = self._traffic
        near = self._tracker.pads[uav] if cause is Cause.TAKEN else stopping_point(traffic, uav)
        centre = self._ground.beneath(near)
        pads = Obstacles.points(
            np.delete(self._tracker.pads, uav, axis=0), traffic.reservations.fleet.clearance_m
        )
        place = nearest_free_place(traffic, uav, centre, Obstacles.joined([self._taken(uav, True), pads]))
        if place is not None or cause is Cause.TAKEN:
            return place
        taken = self._taken(uav, shadows=False)
        place = nearest_free_place(traffic, uav, centre, taken)
        return place_beneath(traffic, uav, taken) if place is None else place

    def _is_free(self, uav: int, place: Floats, cause: Cause) -> bool:
        """In an emergency, a place beneath a lost UAV counts as free."""
        return not self._taken(uav, shadows=cause is Cause.TAKEN).touch(place[None]).any()

    def _taken(self, uav: int, shadows: bool) -> Obstacles:
        """The ground that is kept from `uav`: round those that stand, are to land, are lost or hold."""
        traffic = self._traffic
        reservations = traffic.reservations
        obstacles = reservations.obstacles(uav, shadows=shadows)
        down = self._ground.down(reservations.ends)
        lost = np.isin(np.arange(len(down)), list(reservations.keep_out))
        holding = np.isnan(traffic.goals[:, 0]) & ~lost  # it will not step aside, so it closes all beneath it
        obstacles = obstacles._replace(low_m=np.where(holding[obstacles.uav], BOTTOM_M, obstacles.low_m))
        places = [each.place for other, each in self.landings.items() if other != uav and not down[other]]
        chosen = Obstacles.points(np.reshape(places, (-1, 3)), reservations.fleet.clearance_m)
        return Obstacles.joined([obstacles.only((down | lost | holding)[obstacles.uav]), chosen])


def _same(a: Floats, b: Floats) -> bool:
    return bool(np.abs(a - b).max() <= SAME_PLACE_M)
