"""Keep a trajectory for each UAV that leads to where the latest plan wants it."""

from collections.abc import Mapping

import numpy as np

from uavmec_ros.flight.legs import brake
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.flight.transit import transit
from uavmec_ros.loop.tracking import Tracker
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.routing import Router
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.verdict import airspace_violations

ON_TRACK_M = 5.0
"""A UAV this near its setpoint carries on from the setpoint; one farther off starts afresh."""


class Pilot:
    def __init__(self, scenario: Scenario, tracker: Tracker) -> None:
        self._scenario, self._tracker, self._router = scenario, tracker, Router(scenario.airspace)
        self._sites: dict[int, Floats] = {}
        self._pending: set[int] = set()
        self._unreachable: set[int] = set()
        self.trajectories: dict[int, Trajectory] = {}

    def head_for(self, sites: Mapping[str, Floats]) -> None:
        """Send the named UAVs to their sites, and the rest home. A bad plan changes nothing."""
        fleet = self._scenario.fleet
        if unknown := sites.keys() - fleet.ids:
            raise InputError(f"unknown UAV ids: {few(sorted(unknown))}")
        hovering = np.reshape(list(sites.values()), (-1, 1, 3))
        if violations := list(airspace_violations(self._scenario, list(sites), hovering)):
            raise InputError(few(violations))
        self._sites = dict(zip(fleet.indices(sites).tolist(), sites.values(), strict=True))
        self._pending, self._unreachable = set(range(fleet.size)), set()

    def steer(self, now_s: float, lead_s: float) -> dict[int, Trajectory]:
        """The trajectories that are new. Each keeps to the old one for `lead_s`, while it is delivered."""
        for uav in [uav for uav in self.trajectories if self._strayed(uav)]:
            del self.trajectories[uav]
            self._pending.add(uav)
        ready = [uav for uav in sorted(self._pending) if self._tracker.heard[uav]]
        self._pending.difference_update(ready)
        goals, new = self._tracker.goals(self._sites), {}
        for uav in ready:
            current = self.trajectories.get(uav)
            if current is not None and np.allclose(current.goal, goals[uav], rtol=0, atol=1e-3):
                continue
            course = self._course(uav, now_s)
            onward = transit(
                self._scenario.fleet, self._router, now_s + lead_s, course.at(now_s + lead_s), goals[uav]
            )
            if onward is None:
                self._unreachable.add(uav)
            else:
                new[uav] = course.then(onward)
        self.trajectories.update(new)
        return new

    def problems(self) -> list[str]:
        ids = self._scenario.fleet.ids
        stuck = {
            "no odometry yet, so no trajectory": self._pending & self._sites.keys(),
            "no route through the airspace to the new waypoint": self._unreachable,
        }
        return [f"{why}: {few(ids[uav] for uav in sorted(uavs))}" for why, uavs in stuck.items() if uavs]

    def _course(self, uav: int, now_s: float) -> Trajectory:
        """What the UAV does if it is told nothing new."""
        if uav in self.trajectories:
            return self.trajectories[uav].since(now_s)
        return brake(self._scenario.fleet, now_s, self._tracker.position[uav], self._tracker.velocity[uav])

    def _strayed(self, uav: int) -> bool:
        setpoint = self.trajectories[uav].at(self._tracker.heard_s[uav]).position
        return bool(np.linalg.norm(setpoint - self._tracker.position[uav]) > ON_TRACK_M)
