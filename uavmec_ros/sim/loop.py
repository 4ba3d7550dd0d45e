"""The whole loop in one process, with no ROS and as fast as it goes. A solve takes no simulated time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from uavmec_ros.dispatch.dispatcher import Dispatcher, ReplanSettings
from uavmec_ros.dispatch.hysteresis import replan
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.sim.meter import Service
from uavmec_ros.sim.world import World

LEAD_S = 0.3


class OfflineLoop:
    """The nodes' dispatcher and supervisor round a simulated world. `solving` are arguments of `solve`."""

    def __init__(
        self,
        world: World,
        settings: ReplanSettings | None = None,
        method: Callable[..., Plan] = replan,
        **solving: Any,
    ) -> None:
        self.world, self._settings, self._replan = (
            world,
            settings or ReplanSettings(),
            partial(method, **solving),
        )
        scenario = world.scenario
        self.tracker = Tracker(scenario)
        self.dispatcher, self.supervisor = (
            Dispatcher(scenario, self.tracker),
            FlightSupervisor(scenario, self.tracker),
        )
        self._devices = Devices.at([])

    def run_second(self, decide: bool = True) -> list[Service]:
        """Decide, and then fly for a second. Returns the service of the windows that ended."""
        world, services = self.world, []
        if decide:
            self._sense()
            self._plan()
            for uav, trajectory in self.supervisor.steer(world.time_s, LEAD_S).items():
                world.follow(uav, trajectory)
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
        if world.gateway_up:
            self._devices = world.present_devices()

    def _plan(self) -> None:
        dispatcher, world = self.dispatcher, self.world
        if job := dispatcher.job(world.time_s, self._devices, self._settings):
            dispatcher.accept(self._replan(**job))
        if dispatcher.update_plan() and dispatcher.plan and isinstance(dispatcher.plan.solution, Deployment):
            solution = dispatcher.plan.solution
            self.supervisor.head_for(
                dict(zip(solution.uav_ids, solution.positions, strict=True)), dispatcher.plan_number
            )
        if dispatcher.update_associations(self._devices) and dispatcher.handover.current:
            world.associate(dispatcher.plan_number, dispatcher.handover.current.assignments())
