"""The whole loop in one process, with no ROS and as fast as it goes. A solve takes no simulated time."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from uavmec_ros.dispatch.dispatcher import Dispatcher, ReplanSettings
from uavmec_ros.dispatch.missions import MissionDispatcher
from uavmec_ros.dispatch.next_plan import replan
from uavmec_ros.flight.mission_launch import NotReadyError
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import Plan
from uavmec_ros.planners.solving import solve
from uavmec_ros.sim.meter import Service
from uavmec_ros.sim.world import World

LEAD_S = 0.3
"""A new trajectory starts this long after it is decided, as it would if it had to cross a network."""


class OfflineLoop(ABC):
    """The nodes' own tracker and supervisor round a simulated world. A subclass adds the planning."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.tracker = Tracker(world.scenario)
        self.supervisor = FlightSupervisor(world.scenario, self.tracker)
        self._devices = Devices.at([])

    def run_second(self, decide: bool = True) -> list[Service]:
        """Decide, and then fly for a second. Returns the service of the windows that ended."""
        world = self.world
        services = []
        if decide:
            self._sense()
            self._plan()
            for uav, trajectory in self.supervisor.steer(world.time_s, LEAD_S).items():
                world.follow(uav, trajectory, strict=True)
            self._hear_answers()
        for _ in range(world.steps_a_second):
            if service := world.step():
                services.append(service)
        return services

    def _sense(self) -> None:
        world, vehicles = self.world, self.world.vehicles
        self.tracker.tick(world.time_s)
        if len(heard := np.flatnonzero(~world.silent)):
            self.tracker.update(heard, vehicles.position[heard], vehicles.velocity[heard], world.time_s)
            self.tracker.report_charge(heard, vehicles.charge[heard])
        self._hear_answers()
        if world.gateway_up:
            self._devices = world.present_devices()

    def _hear_answers(self) -> None:
        for uav, answer in self.world.answers().items():
            self.supervisor.handshakes[uav].hear(answer)

    @abstractmethod
    def _plan(self) -> None:
        """Solve if that is due, and hand what is new to the supervisor and the world."""


class HoveringLoop(OfflineLoop):
    """For UAVs that hover. `method` stands for `replan`, and `solving` are arguments of `solve`."""

    def __init__(
        self,
        world: World,
        settings: ReplanSettings | None = None,
        method: Callable[..., Plan] = replan,
        **solving: Any,
    ) -> None:
        super().__init__(world)
        self.dispatcher = Dispatcher(world.scenario, self.tracker)
        self._settings = settings or ReplanSettings()
        self._replan = partial(method, **solving)

    def _plan(self) -> None:
        dispatcher, world = self.dispatcher, self.world
        if job := dispatcher.job(world.time_s, self._devices, self._settings):
            dispatcher.accept(self._replan(**job))
        if dispatcher.update_plan(world.time_s) and dispatcher.plan:
            deployment = dispatcher.plan.deployment
            waypoints = dict(zip(deployment.uav_ids, deployment.positions, strict=True))
            self.supervisor.head_for(waypoints, dispatcher.plan_number)
        if dispatcher.update_associations(self._devices) and dispatcher.handover.current:
            world.associate(dispatcher.plan_number, dispatcher.handover.current.assignments())


class MissionLoop(OfflineLoop):
    """For missions. `solving` are arguments of `solve`. Each reason not to take off is logged once."""

    def __init__(self, world: World, **solving: Any) -> None:
        super().__init__(world)
        self._dispatcher = MissionDispatcher(world.scenario, self.supervisor, self.tracker)
        self._solve = partial(solve, **solving)
        self._refusals: set[str] = set()

    def _plan(self) -> None:
        dispatcher, world = self._dispatcher, self.world
        if scenario := dispatcher.job(world.time_s, self._devices):
            dispatcher.waiting = self._solve(scenario=scenario)
        try:
            if plan := dispatcher.take_off(world.time_s + LEAD_S):
                world.schedule(self.supervisor.plan_number, plan.mission, dispatcher.start_s)
        except NotReadyError as cause:
            if str(cause) not in self._refusals:
                self._refusals.add(str(cause))
                logging.getLogger(__name__).warning("not taking off at %g s: %s", world.time_s, cause)
