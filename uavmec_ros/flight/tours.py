"""A mission's flights, which are given whole and keep apart by their timing, not by their claims."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from uavmec_ros.flight.legs import brake, stopped
from uavmec_ros.flight.reservations import TOLERANCE_M
from uavmec_ros.flight.separation import Timetable, closest_approach_m
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.scenario import Scenario


class Tours:
    """A tour that is called off ends as soon as its UAV can stop clear of the others, and of lost UAVs."""

    def __init__(self, scenario: Scenario, traffic: Traffic) -> None:
        self._scenario = scenario
        self._traffic = traffic
        self._called_off: set[int] = set()
        self._flights: dict[int, Trajectory] = {}  # on the supervisor's clock; they stay until all are over

    def begin(self, flights: dict[int, Trajectory], now_s: float) -> None:
        """Give each UAV its flight, whose times are on the supervisor's clock."""
        for uav, flight in flights.items():
            handshake = self._traffic.handshakes[uav]
            handshake.propose(handshake.trajectory.then(flight.delayed(handshake.now_s - now_s)))
        self._watch(flights)

    def resume(self, now_s: float, tracker: Tracker) -> bool:
        """After a restart: take every trajectory that is under way for a tour. Returns whether that is done.

        Vehicles that do not say what they fly must all brake instead, which waits until it keeps them apart.
        """
        fleet = self._scenario.fleet
        handshakes = self._traffic.handshakes
        flying = np.flatnonzero(tracker.airborne & ~tracker.silent).tolist()
        mute = [uav for uav in flying if not handshakes[uav].answers]
        if len(mute) > 1:
            braking = [brake(fleet, 0.0, tracker.position[uav], tracker.velocity[uav]) for uav in mute]
            least_m = np.minimum(squareform(pdist(tracker.position[mute])), fleet.clearance_m) - TOLERANCE_M
            if np.any(closest_approach_m(braking, 0.0) < least_m):
                return False
        for uav in mute:
            handshakes[uav].stop_at(float(tracker.stamp_s[uav]), tracker.position[uav], tracker.velocity[uav])
        flights = {}
        for uav, handshake in enumerate(handshakes):
            if handshake.remaining_s and handshake.answers:
                handshake.surprised = False
                flights[uav] = handshake.trajectory.delayed(now_s - handshake.now_s)
        self._watch(flights)
        return True

    def _watch(self, flights: dict[int, Trajectory]) -> None:
        traffic = self._traffic
        for uav, flight in flights.items():
            traffic.goals[uav] = flight.goal
            traffic.reroute(uav)
        traffic.touring = set(flights)
        self._flights = dict(flights)
        self._called_off = set()

    def call_off(self, uavs: set[int]) -> None:
        self._called_off |= uavs & self._traffic.touring

    def advance(self, now_s: float) -> None:
        """End the tours that are over or can be stopped. If one goes wrong, all are called off."""
        traffic = self._traffic
        for uav in sorted(traffic.touring):
            handshake = traffic.handshakes[uav]
            failed = handshake.surprised or uav in traffic.reservations.keep_out
            if failed:
                self.call_off(traffic.touring)
            if handshake.surprised:
                self._flights[uav] = handshake.trajectory.delayed(now_s - handshake.now_s)
            if failed or not handshake.remaining_s or (uav in self._called_off and self._stop(uav, now_s)):
                traffic.touring.remove(uav)
                traffic.reroute(uav)

    def _stop(self, uav: int, now_s: float) -> bool:
        fleet = self._scenario.fleet
        handshake = self._traffic.handshakes[uav]
        if uav in self._traffic.silent or not handshake.ready:
            return False
        stopping = stopped(fleet, handshake.trajectory, handshake.departure_s, self._scenario.airspace.ground)
        braking = stopping.since(handshake.departure_s).delayed(now_s - handshake.now_s)
        path = braking.path
        if not self._scenario.airspace.covers(path[0], path[-1]):
            return False
        if self._traffic.reservations.shadowed(path[-1:])[0]:  # a lost one may have stopped, or may fly on
            return False
        others = [flight for other, flight in self._flights.items() if other != uav]
        if others:
            table = Timetable(others)
            # Flying on would come no closer than this, so a stop may too.
            onward_m = table.gaps_m(self._flights[uav], braking.start_s)
            gaps_m = table.gaps_m(braking, braking.start_s)
            if np.any(gaps_m < np.minimum(onward_m, fleet.clearance_m) - TOLERANCE_M):
                return False
        handshake.propose(stopping)
        self._flights[uav] = self._flights[uav].then(braking)
        return True
