"""Fly the demand of a recording again, offline, under any planner."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from uavmec_ros.bags.recording import DeviceHistory, RecordedPlan, Recording
from uavmec_ros.bags.replay_outcome import ReplayOutcome
from uavmec_ros.dispatch.missions import with_larger_tasks
from uavmec_ros.dispatch.next_plan import replan
from uavmec_ros.dispatch.positions import positions_of
from uavmec_ros.flight.legs import brake
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.mission import fly_mission
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import DEVICE_FIELDS, Devices
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.faults import Fault
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import CrowdSettings
from uavmec_ros.planners.solving import solve
from uavmec_ros.sim.crowd import AnyCrowd
from uavmec_ros.sim.loop import HoveringLoop
from uavmec_ros.sim.world import World

SIMULATED_BEFORE_S = 1e9
"""A clock that reads less is a simulation's, and only those suffer the scenario's faults."""
MOST_DURATION_S = 30 * 86_400

Progress = Callable[[float], object]
"""Is told the share that is done."""


class RecordedCrowd:
    """Plays, one at each step, the frames of the devices that are present at any of `times_s`."""

    def __init__(self, history: DeviceHistory, times_s: Floats) -> None:
        self._first = np.full((len(history.ids), 2 + len(DEVICE_FIELDS)), np.nan)
        self._seen = np.zeros(len(history.ids), bool)
        for frame in history.frames(times_s):
            new = frame.present & ~self._seen
            self._first[new] = np.hstack([frame.xy[new], frame.loads[new]])
            self._seen |= new
        self._ids = tuple(history.ids[row] for row in np.flatnonzero(self._seen).tolist())
        self._frames = history.frames(times_s)
        self._frame = next(self._frames)
        self.devices, self.present = self._devices(), self._frame.present[self._seen]

    def step(self, step_s: float) -> None:
        before, self._frame = self._frame, next(self._frames, self._frame)
        self.present = self._frame.present[self._seen]
        if before.xy is not self._frame.xy or before.loads is not self._frame.loads:
            self.devices = self._devices()

    def _devices(self) -> Devices:
        """One that has yet to come waits, absent, where it will first be heard."""
        table = np.hstack([self._frame.xy, self._frame.loads])
        table = np.where(np.isnan(table[:, :1]), self._first, table)[self._seen]
        return Devices(self._ids, table[:, :2], *table[:, 2:].T)


class Replay:
    """The part of `recording` from `offset_s` after its start; for missions, the one in force by then.

    `plan` is the recorded plan that it starts under, or else the first to come.
    """

    def __init__(self, recording: Recording, offset_s: float = 0.0) -> None:
        self.recording, self._scenario = recording, recording.scenario
        if not len(heard_s := recording.devices.xy.times_s):
            raise InputError("has no device with a position and a whole task load, so nothing to plan for")
        self.start_s, self.end_s = max(recording.start_s + offset_s, heard_s[0]), recording.end_s
        if not 1 <= self.end_s - self.start_s <= MOST_DURATION_S:
            length_s = recording.end_s - recording.start_s
            raise InputError(
                f"is {length_s:,.1f} s long, and a replay from {self.start_s - recording.start_s:,.1f} s "
                "must last from a second to 30 days"
            )
        self.plan: RecordedPlan | None = recording.plan_at(self.start_s) or next(iter(recording.plans), None)
        if self.of_mission and self.plan:
            self.start_s = max(self.plan.time_s, heard_s[0])
            later_s = (plan.time_s for plan in recording.plans if plan.time_s > self.start_s)
            self.end_s = next(later_s, self.end_s)
        self._times_s: Floats = self.start_s + np.arange(
            math.floor(self.end_s - self.start_s) + 1, dtype=float
        )

    @property
    def of_mission(self) -> bool:
        return not self._scenario.objective.hovers

    def recorded(self) -> ReplayOutcome:
        """What the bag says happened."""
        recording, outcome = self.recording, ReplayOutcome()
        outcome.services = [
            service
            for service in recording.services
            if self.start_s - 1 <= service.time_s - service.window_s and service.time_s <= self.end_s
        ]
        outcome.plans = [
            each.plan
            for each in recording.plans
            if each is self.plan or self.start_s < each.time_s < self.end_s
        ]
        for track in recording.uavs.values():
            if len(track.times_s):
                path = [np.interp(self._times_s, track.times_s, axis) for axis in track.positions.T]
                outcome.note_legs(np.diff(path).T)
            during = (self.start_s <= track.charge_times_s) & (track.charge_times_s <= self.end_s)
            outcome.note_charges(track.charges[during])
        return outcome

    def fly(self, seed: int, progress: Progress = lambda _: None, **solving: Any) -> ReplayOutcome:
        """`solving` are arguments of `solve`. Every planner meets the same demand, and the same gusts."""
        return (self._fly_mission if self.of_mission else self._hover)(seed, progress, **solving)

    def _hover(self, seed: int, progress: Progress, **solving: Any) -> ReplayOutcome:
        outcome = ReplayOutcome()

        def method(horizon_s: float, **job: Any) -> Plan:
            # Hysteresis would keep the recorded plan over a worse first one, and hide the difference.
            outcome.plans.append(replan(horizon_s=horizon_s if outcome.plans else 0.0, **job))
            return outcome.plans[-1]

        scenario = dataclasses.replace(self._scenario, faults=tuple(self._faults()))
        crowd = RecordedCrowd(self.recording.devices, self._times_s)
        world = World(scenario, seed, crowd=cast(AnyCrowd, crowd))
        loop = HoveringLoop(world, method=method, seed=seed, **solving)
        self._resume_vehicles(loop)
        self._resume_plan(loop)
        for second in range(1, len(self._times_s)):
            before = world.vehicles.position.copy()
            outcome.services += loop.run_second()
            outcome.note_legs(world.vehicles.position - before)
            outcome.note_charges(world.vehicles.charge)
            progress(second / (len(self._times_s) - 1))
        return outcome

    def _resume_vehicles(self, loop: HoveringLoop) -> None:
        """Put each UAV as its latest earlier odometry and battery report have it."""
        vehicles = loop.world.vehicles
        for uav, track in enumerate(self.recording.uavs.values()):
            if row := track.times_s.searchsorted(self.start_s, "right"):
                motion = track.positions[row - 1], track.velocities[row - 1]
                vehicles.position[uav], vehicles.velocity[uav] = motion
                loop.world.follow(uav, brake(self._scenario.fleet, 0.0, *motion))
            if row := track.charge_times_s.searchsorted(self.start_s, "right"):
                vehicles.charge[uav] = track.charges[row - 1]
        if states := [each.state for each in self.recording.flight_states if each.time_s <= self.start_s]:
            loop.tracker.pads[:] = states[-1].pads

    def _resume_plan(self, loop: HoveringLoop) -> None:
        """Take up the latest earlier plan and associations, which were latched long before, perhaps."""
        if not (standing := self.recording.plan_at(self.start_s)):
            return
        loop.dispatcher.adopt(positions_of(self._scenario, standing.plan.deployment), standing.number)
        history = self.recording.devices
        (frame,) = history.frames([self.start_s])
        servers = self.recording.server_ids
        told = Deployment(servers, np.empty((0, 3)), (), tuple(history.ids), frame.home, frame.server)
        loop.world.associate(standing.number, told.assignments())

    def _faults(self) -> Iterator[Fault]:
        """The scenario's faults that are yet to come or still last, on the replay's clock."""
        for fault in self._scenario.faults if self.start_s < SIMULATED_BEFORE_S else ():
            if (ago_s := self.start_s - fault.at_s) <= 0:
                yield dataclasses.replace(fault, at_s=-ago_s)
            elif fault.kind.endswith("_silent") and fault.lasts_at(self.start_s):
                yield dataclasses.replace(
                    fault, at_s=0, duration_s=fault.duration_s and fault.duration_s - ago_s
                )

    def _fly_mission(self, seed: int, progress: Progress, **solving: Any) -> ReplayOutcome:
        """From the pads, for the devices as they stood when the recorded mission took off."""
        devices = self.recording.devices.at(self.start_s)
        scenario = dataclasses.replace(
            self._scenario, devices=devices, crowd=CrowdSettings(), trace=None, faults=()
        )
        if not len(devices):
            raise InputError("had no device when its mission took off")
        plan = solve(with_margins(scenario).with_devices(with_larger_tasks(devices)), seed=seed, **solving)
        mission = plan.mission
        world, outcome = World(scenario, seed), ReplayOutcome(plans=[plan])
        uavs = scenario.fleet.indices(mission.uav_ids)
        start_s, flights = fly_mission(scenario, mission, 0.0, world.vehicles.position[uavs])
        for uav, flight in zip(uavs.tolist(), flights, strict=True):
            world.follow(uav, flight)
        world.schedule(1, mission, start_s)
        end_s = max([start_s + scenario.mission_slots.duration_s, *(flight.end_s for flight in flights)])
        while world.time_s <= end_s:
            before = world.vehicles.position.copy()
            outcome.services += filter(None, [world.step() for _ in range(world.steps_a_second)])
            outcome.note_legs(world.vehicles.position - before)
            outcome.note_charges(world.vehicles.charge)
            progress(min(world.time_s / end_s, 1))
        return outcome
