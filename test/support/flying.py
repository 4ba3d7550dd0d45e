"""A supervisor with ideal vehicles, whose every step is checked."""

import numpy as np
from scipy.spatial.distance import pdist

from support.scenarios import tiny
from uavmec_ros.flight.follower import Follower
from uavmec_ros.flight.legs import stopped
from uavmec_ros.flight.supervisor import LEAD_S, FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.trajectory import Trajectory

STEP_S = 0.25


class Flying:
    """`unheard` UAVs send nothing, and `deaf` ones get nothing. Without `answers` they send only odometry."""

    def __init__(self, pads, no_fly=(), answers=True, **fleet):
        self.scenario = tiny("most_served", fleet={"size": len(pads), **fleet}, no_fly=no_fly)
        self.pads = np.column_stack([pads, np.zeros(len(pads))])
        self.vehicles = [Follower(Trajectory.hold(0.0, pad)) for pad in self.pads]
        self.clocks_s, self.charge = np.zeros(len(pads)), np.ones(len(pads))
        self.answers, self.unheard, self.deaf = answers, set(), set()
        self.time_s, self.closest_m, self.highest_m = 0.0, np.inf, 0.0
        self.positions, self.track, self.sent = self.pads.copy(), [], []
        self._velocities, self.offsets = np.zeros((2, *self.pads.shape))  # of the odometry
        self.restart()

    def restart(self):
        """A new supervisor, which knows nothing."""
        self.tracker = Tracker(self.scenario)
        self.supervisor = FlightSupervisor(self.scenario, self.tracker)
        for uav, vehicle in enumerate(self.vehicles):
            self.supervisor.handshakes[uav].answers = self.answers
            vehicle.improvise(self._now_s(uav), vehicle.trajectory)

    @property
    def states(self):
        return self.supervisor.state().states

    @property
    def problems(self):
        return "; ".join(self.supervisor.problems())

    def stop(self, uav):
        """Cut the UAV off, and have it brake, as PX4 does without its bridge."""
        self.unheard.add(uav)
        self.deaf.add(uav)
        vehicle, now_s = self.vehicles[uav], self._now_s(uav)
        vehicle.improvise(
            now_s, stopped(self.scenario.fleet, vehicle.trajectory, now_s, self.scenario.airspace.ground)
        )

    def reconnect(self, *uavs):
        self.unheard -= set(uavs)
        self.deaf -= set(uavs)

    def fly(self, goals, seconds=None):
        """Goals on the ground stand for the pads. Returns where the UAVs are at the end."""
        sites = zip(self.scenario.fleet.ids, np.array(goals, float), strict=True)
        self.supervisor.head_for({uav: site for uav, site in sites if site[2]}, 1)
        return self.run(seconds)

    def run(self, seconds=None):
        """For that long, or until all have come to rest."""
        until_s = self.time_s + (seconds or 1500)
        while self.time_s < until_s:
            self._step()
            moving = any(self._now_s(uav) < each.trajectory.end_s for uav, each in enumerate(self.vehicles))
            if seconds is None and not moving and not self.supervisor.traffic.busy:
                self._step()
                break
        return self.positions

    def _now_s(self, uav):
        return float(self.time_s + self.clocks_s[uav])

    def _step(self):
        self.tracker.tick(self.time_s)
        for uav, vehicle in enumerate(self.vehicles):
            if uav not in self.unheard:
                self.tracker.update(
                    uav, self.positions[uav] + self.offsets[uav], self._velocities[uav], self._now_s(uav)
                )
                self.tracker.report_charge(uav, self.charge[uav])
                if self.answers and (answer := vehicle.answer()):
                    self.supervisor.handshakes[uav].hear(answer)
        for uav, trajectory in self.supervisor.steer(self.time_s, LEAD_S).items():
            self.sent.append(uav)
            vehicle, now_s = self.vehicles[uav], self._now_s(uav)
            if uav not in self.deaf:
                fits = not self.answers or vehicle.joins(now_s, trajectory)
                (vehicle.accept if fits else vehicle.refuse)(now_s, trajectory)
        self.time_s += STEP_S
        motions = [vehicle.trajectory.at(self._now_s(uav)) for uav, vehicle in enumerate(self.vehicles)]
        positions, velocities, _ = map(np.array, zip(*motions, strict=True))
        if self.answers:
            pushes_mps2 = np.linalg.norm(velocities - self._velocities, axis=1) / STEP_S
            assert pushes_mps2.max() <= self.scenario.fleet.accel_mps2 + 1e-5
        assert self.scenario.airspace.contains(positions).all()
        self.positions, self._velocities = positions, velocities
        self.track.append(positions)
        self.closest_m = pdist(positions).min(initial=self.closest_m)
        self.highest_m = max(self.highest_m, positions[:, 2].max())
