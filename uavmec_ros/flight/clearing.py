"""Turn booked flights into trajectories, as far as each UAV has the authority."""

import numpy as np

from uavmec_ros.flight.authority import authority
from uavmec_ros.flight.handshake import Handshake
from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.legs import braking_s, extended
from uavmec_ros.flight.paths import Legs, split
from uavmec_ros.flight.reservations import Flight, Reservations

AHEAD_S = 1.5
"""A trajectory is extended this long before its UAV would have to brake, and no sooner, to save messages."""


class Clearing:
    """The only place where a claim grows, outside a mission."""

    def __init__(self, reservations: Reservations, handshakes: list[Handshake], isolate: Isolate) -> None:
        self._reservations = reservations
        self._handshakes = handshakes
        self._isolate = isolate
        self._fleet = fleet = reservations.fleet
        self._ids = fleet.ids
        self._due_s = braking_s(fleet) + AHEAD_S

    def clear(self, held: set[int], urgent: set[int]) -> dict[int, int]:
        """Go through the flights, the earliest first.

        Args:
            held: The UAVs that are to be given nothing.
            urgent: The UAVs whose flights no later one may cross ahead of them.

        Returns:
            The UAVs that need another route, each with the UAV that has come to stay in its way.
        """
        reservations = self._reservations
        handshakes = self._handshakes
        strays = enumerate(each.claim.astray for each in handshakes)
        reservations.astray = {uav: path[0] for uav, path in strays if path is not None}
        if not reservations.flights:
            return {}
        claims = Legs.joined(each.claim.legs for each in handshakes)
        earlier = Legs.joined([])
        waiting: list[Flight] = []
        obstructed = {}
        for flight in reservations.flights:
            uav = flight.uav
            left: Flight | None = flight
            if uav not in held and uav not in earlier.uav and self._is_due(uav):
                with self._isolate(self._ids[uav]):
                    length_m, blocker = authority(reservations, flight, claims, earlier)
                    if blocker is not None and self._stays(blocker, earlier):
                        obstructed[uav] = blocker
                    elif length_m:
                        left = self._release(flight, length_m)
                        claims = Legs.joined([claims, handshakes[uav].claim.legs])
            if left is not None:
                waiting.append(left)
                earlier = Legs.joined([earlier, Legs.of(left.path, uav)])
                if uav in urgent:
                    claims = Legs.joined([claims, Legs.of(left.path, uav)])
        reservations.flights = waiting
        return obstructed

    def _is_due(self, uav: int) -> bool:
        handshake = self._handshakes[uav]
        return handshake.ready and handshake.trajectory.end_s - handshake.departure_s < self._due_s

    def _stays(self, blocker: int, earlier: Legs) -> bool:
        """Whether waiting for a UAV is of no use: it is lost, or at rest with no earlier flight."""
        handshake = self._handshakes[blocker]
        at_rest = len(handshake.trajectory.path) == 1 and (handshake.settled or not handshake.trusted)
        return blocker in self._reservations.keep_out or (at_rest and blocker not in earlier.uav)

    def _release(self, flight: Flight, length_m: float) -> Flight | None:
        """Append the first `length_m` of a flight to its UAV's trajectory, and return what is left."""
        handshake = self._handshakes[flight.uav]
        given, rest = (flight.path, None) if np.isinf(length_m) else split(flight.path, length_m)
        ground = self._reservations.ground
        handshake.propose(extended(self._fleet, handshake.trajectory, handshake.departure_s, given, ground))
        return None if rest is None else Flight(flight.uav, rest)
