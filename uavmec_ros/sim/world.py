"""The simulated world: a crowd, a swarm, the faults that befall them, and the service between them."""

import dataclasses

import numpy as np

from uavmec_ros.flight.endurance import above_reserve_s
from uavmec_ros.flight.follower import Follower
from uavmec_ros.flight.legs import brake, fly_through, stopped
from uavmec_ros.flight.open_ground import open_ground
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.setpoints import Setpoints
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.flight.transit import flight_corridor
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.crowd import AnyCrowd, crowd_for
from uavmec_ros.sim.hovering import Assignments, HoveringRun
from uavmec_ros.sim.meter import Service
from uavmec_ros.sim.mission import MissionRun
from uavmec_ros.sim.vehicles import Vehicles

MISSION_REPORT_S = 5
FAILSAFE_SPARE_S = 10.0
"""A silent UAV is down this long before it would reach its reserve."""


class World:
    """Knows of a plan only what real devices and vehicles would: who sends to whom, and trajectories."""

    def __init__(
        self, scenario: Scenario, seed: int = 0, steps_a_second: int = 20, crowd: AnyCrowd | None = None
    ) -> None:
        crowd_rng, task_rng, vehicle_rng = np.random.default_rng(seed).spawn(3)
        pads = lay_out_pads(scenario)
        self.crowd = crowd or crowd_for(scenario, crowd_rng)
        self.scenario, self.steps_a_second = scenario.with_devices(self.crowd.devices), steps_a_second
        self.vehicles = Vehicles(scenario, pads, vehicle_rng)
        self.silent: Mask = np.zeros(len(pads), bool)
        self.gateway_up = True
        self._setpoints = Setpoints(pads)
        self._followers = [Follower(Trajectory.hold(0.0, pad)) for pad in pads]
        self._hovering = HoveringRun(self.scenario, task_rng) if scenario.objective.hovers else None
        self._mission: MissionRun | None = None
        self._plan_number = self._steps = 0
        self._present: tuple[Devices, Mask, Devices] | None = None

    @property
    def time_s(self) -> float:
        return self._steps / self.steps_a_second

    def present_devices(self) -> Devices:
        """The same object for as long as nobody moves, comes or goes."""
        crowd, last = self.crowd, self._present
        if last is None or last[0] is not crowd.devices or not np.array_equal(last[1], crowd.present):
            self._present = last = crowd.devices, crowd.present.copy(), crowd.devices.subset(crowd.present)
        return last[2]

    def follow(self, uav: int, trajectory: Trajectory, *, strict: bool = False) -> None:
        """Give a UAV a trajectory. If `strict`, it refuses one that is outdated or comes too late."""
        if self.silent[uav]:
            return
        follower = self._followers[uav]
        if strict and not follower.joins(self.time_s, trajectory):
            follower.refuse(self.time_s, trajectory)
        else:
            follower.accept(self.time_s, trajectory)
            self._setpoints.follow(uav, follower.trajectory)

    def answers(self) -> dict[int, Trajectory]:
        """What the vehicles have to tell of the trajectories that they fly."""
        heard = np.flatnonzero(~self.silent).tolist()
        return {uav: answer for uav in heard if (answer := self._followers[uav].answer()) is not None}

    def resume(self, time_s: float, positions: Floats, charge: Floats) -> None:
        """Carry on from a world that ended at `time_s`, with the vehicles at rest where they were."""
        for _ in range(int(time_s) - int(self.time_s)):
            self.crowd.step(1.0)
        self._steps = round(time_s * self.steps_a_second)
        self.vehicles.position[:] = positions
        self.vehicles.charge[:] = charge
        for uav, position in enumerate(positions):
            self._improvise(uav, Trajectory.hold(time_s, position))
        if self._hovering is not None:
            self._hovering.skip_to(self.time_s)

    def associate(self, plan_number: int, assignments: Assignments) -> list[str]:
        """Tell each device its home and server. Returns what was skipped, and why."""
        assert self._hovering is not None
        self._plan_number = plan_number
        return self._hovering.associate(assignments)

    def schedule(self, plan_number: int, mission: Mission, start_s: float) -> None:
        """Give the devices and the UAVs' servers a mission's schedule, to follow from `start_s`."""
        self._mission, self._plan_number = MissionRun(self.scenario, mission, start_s), plan_number

    def step(self) -> Service | None:
        """Advance by one step. Returns the service delivered, if a window ends with it."""
        self._fly()
        self._steps += 1
        if self._steps % self.steps_a_second == 0:
            self.crowd.step(1.0)
            if self.scenario.faults:
                self._apply_faults()
        if not (figures := self._serve()):
            return None
        about = {"plan_number": self._plan_number, "uavs_airborne": int(self.vehicles.airborne.sum())}
        return Service(time_s=self.time_s, **about, **figures)  # type: ignore[arg-type]

    def _fly(self) -> None:
        self.vehicles.step(self._setpoints.at(self.time_s), 1 / self.steps_a_second)

    def _apply_faults(self) -> None:
        now_s, ids = self.time_s, self.scenario.fleet.ids
        lasting = [fault for fault in self.scenario.faults if fault.lasts_at(now_s)]
        self.gateway_up = not any(fault.kind == "devices_silent" for fault in lasting)
        silent = np.isin(ids, [fault.target or "" for fault in lasting if fault.kind == "uav_silent"])
        for uav in np.flatnonzero(silent & ~self.silent).tolist():
            self._improvise(uav, self._failsafe(uav))
        for uav in np.flatnonzero(self.silent & ~silent).tolist():
            flying = self._followers[uav].trajectory
            self._improvise(uav, stopped(self.scenario.fleet, flying, now_s, self.scenario.airspace.ground))
        self.silent = silent
        for fault in self.scenario.faults:
            if fault.kind == "battery_drop" and now_s - 1 < max(fault.at_s, 1) <= now_s:
                uav = ids.index(fault.target)
                self.vehicles.charge[uav] = max(self.vehicles.charge[uav] - fault.share, 0)

    def _improvise(self, uav: int, trajectory: Trajectory) -> None:
        self._followers[uav].improvise(self.time_s, trajectory)
        self._setpoints.follow(uav, self._followers[uav].trajectory)

    def _failsafe(self, uav: int) -> Trajectory:
        """Stop and hover; land on the nearest open ground when the battery is down to its reserve."""
        fleet, setpoint = self.scenario.fleet, self._setpoints.at(self.time_s)
        stopping = brake(fleet, self.time_s, setpoint.position[uav], setpoint.velocity[uav])
        left_s = float(above_reserve_s(fleet, self.vehicles.charge[uav], float(fleet.battery.power_w(0.0))))
        down = open_ground(flight_corridor(self.scenario)).way_down(stopping.goal)
        hover_s = left_s - fly_through(fleet, 0.0, down).end_s - FAILSAFE_SPARE_S
        return stopping.then(fly_through(fleet, stopping.end_s + max(hover_s, 0), down))

    def _serve(self) -> dict[str, float]:
        hovering, mission, positions = self._hovering, self._mission, self.vehicles.position
        if hovering is not None and self.time_s >= hovering.due_s:
            return hovering.run_batch(self._now(), self.crowd.present, positions, self._serving())
        if mission is not None and self.time_s > mission.start_s and not mission.over:
            mission.advance(self.time_s, self._now(), positions, self._serving())
            if mission.over or self._steps % (MISSION_REPORT_S * self.steps_a_second) == 0:
                return mission.figures()
        return {}

    def _serving(self) -> Mask:
        return self.vehicles.airborne & ~self.silent

    def _now(self) -> Scenario:
        return self.scenario.with_devices(self.crowd.devices)


class WatchedWorld(World):
    """The crowd under vehicles that something else flies. The scenario's faults do not befall it."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(dataclasses.replace(scenario, faults=()), seed)

    def see(self, positions: Floats, silent: Mask) -> None:
        self.vehicles.position[:], self.silent = positions, silent

    def _fly(self) -> None:
        """The vehicles stay where they were last seen."""
