"""Keep hovering UAVs out from beneath a lost one, which may come down at any time."""

import numpy as np

from uavmec_ros.flight.obstacles import Obstacles
from uavmec_ros.flight.places import nearest_free_place
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.model.arrays import Floats


class Refuges:
    """The planner knows only roughly where a lost UAV may be, so a site of its choice may lie beneath one.

    Attributes:
        places: Where each UAV that is moving out is going. Once there, it has its own goal again.
        stand_ins: For each UAV whose site is beneath a lost one, that site and the free place beside it.
    """

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self.places: dict[int, Floats] = {}
        self.stand_ins: dict[int, tuple[Floats, Floats]] = {}

    def stand_in(self, uav: int, wanted: Floats) -> Floats:
        """`wanted` or, if that is a site beneath a lost UAV, the nearest free place."""
        reservations = self._traffic.reservations
        site, place = self.stand_ins.pop(uav, (wanted, None))
        if not (reservations.ground.aloft(wanted) and reservations.shadowed(wanted[None])[0]):
            return wanted
        if place is None or not np.array_equal(site, wanted) or reservations.shadowed(place[None])[0]:
            goals = np.delete(self._traffic.goals, uav, axis=0)
            others = Obstacles.points(goals[~np.isnan(goals[:, 0])], reservations.fleet.clearance_m)
            taken = Obstacles.joined([reservations.obstacles(uav), others])
            place = nearest_free_place(self._traffic, uav, wanted, taken)
        if place is None:
            return wanted
        self.stand_ins[uav] = wanted.copy(), place
        return place

    def goal(self, uav: int, wanted: Floats) -> Floats:
        """`wanted`, which is NaN for a UAV that is to stay put; or a refuge."""
        if not self._still_under_way(uav):
            self.places.pop(uav, None)
            if self._would_stay_beneath(uav, wanted) and (place := self._refuge(uav)) is not None:
                self.places[uav] = place
        return self.places.get(uav, wanted)

    def _still_under_way(self, uav: int) -> bool:
        """Whether it has a refuge that it has yet to reach, and that is still worth reaching."""
        traffic = self._traffic
        reservations = traffic.reservations
        place = self.places.get(uav)
        if place is None or uav in traffic.stuck or not reservations.keep_out:
            return False
        trajectory = traffic.handshakes[uav].trajectory
        arrived = np.allclose(trajectory.path, place)
        return not arrived and not reservations.shadowed(place[None])[0]

    def _would_stay_beneath(self, uav: int, wanted: Floats) -> bool:
        reservations = self._traffic.reservations
        end = reservations.ends[uav]
        if (
            not reservations.keep_out
            or reservations.ground.down(end)
            or not reservations.shadowed(end[None])[0]
        ):
            return False
        return bool(
            uav in self._traffic.stuck or np.isnan(wanted[0]) or reservations.shadowed(wanted[None])[0]
        )

    def _refuge(self, uav: int) -> Floats | None:
        reservations = self._traffic.reservations
        centre = reservations.corridor.raised(reservations.ends[uav])
        return nearest_free_place(self._traffic, uav, centre, reservations.obstacles(uav))
