"""The simulated world: a crowd, a swarm, and the service between them."""

from collections.abc import Mapping

import numpy as np

from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.setpoints import Setpoints
from uavmec_ros.model.errors import few
from uavmec_ros.model.plan import UNSERVED, server_indices
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.crowd import Crowd
from uavmec_ros.sim.meter import Service, Window
from uavmec_ros.sim.network import Network
from uavmec_ros.sim.vehicles import Vehicles
from uavmec_ros.sim.workloads import Batch, workload_for

STEPS_A_SECOND = 20


class World:
    """Knows of a plan only what real devices and vehicles would: associations and trajectories."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        crowd_rng, task_rng = np.random.default_rng(seed).spawn(2)
        pads = lay_out_pads(scenario)
        self.scenario = scenario
        self.crowd = Crowd(scenario, crowd_rng)
        self.vehicles = Vehicles(scenario.fleet, pads)
        self.setpoints = Setpoints(pads)
        self.plan_number = 0
        self._home = self._server = np.full(len(scenario.devices), UNSERVED)
        self._workload = workload_for(scenario, task_rng)
        self._batches: list[Batch] = []
        self._batch_end_s = self._workload.batch_s
        self._steps = 0

    @property
    def time_s(self) -> float:
        return self._steps / STEPS_A_SECOND

    def associate(
        self, plan_number: int, assignments: Mapping[str, tuple[str | None, str | None]]
    ) -> list[str]:
        """Tell each device its home and server. Returns what was skipped, and why."""
        devices = self.scenario.devices.ids
        servers = (*self.scenario.fleet.ids, *(station.id for station in self.scenario.base_stations))
        known = {None, "local", *servers}
        pairs = [assignments.get(device, (None, None)) for device in devices]
        unknown = {name for pair in pairs for name in pair if name not in known} | (
            assignments.keys() - devices
        )
        pairs = [pair if known.issuperset(pair) else (None, None) for pair in pairs]
        self._home, self._server = (
            server_indices([pair[side] for pair in pairs], servers) for side in (0, 1)
        )
        self.plan_number = plan_number
        return [f"unknown ids: {few(sorted(map(str, unknown)))}"] if unknown else []

    def step(self) -> Service | None:
        """Advance by one step. Returns the service delivered, if a window ends with it."""
        self.vehicles.step(self.setpoints.at(self.time_s), 1 / STEPS_A_SECOND)
        self._steps += 1
        if self._steps % STEPS_A_SECOND == 0:
            self.crowd.step(1.0)
        if self.time_s < self._batch_end_s:
            return None
        self._batch_end_s += self._workload.batch_s
        self._batches.append(self._workload.run(self._network()))
        return self._close_window() if len(self._batches) == self._workload.batches_a_window else None

    def _network(self) -> Network:
        now, vehicles = self.scenario.with_devices(self.crowd.devices), self.vehicles
        return Network(
            now, vehicles.position, vehicles.airborne, self.crowd.present, self._home, self._server
        )

    def _close_window(self) -> Service:
        window, self._batches = Window(self._batches, self.scenario.devices.deadline_s), []
        return Service(
            time_s=self.time_s,
            plan_number=self.plan_number,
            window_s=self._workload.batch_s * self._workload.batches_a_window,
            devices=int(self.crowd.present.sum()),
            served=int(np.sum(self.crowd.present & window.served())),
            uavs_airborne=int(self.vehicles.airborne.sum()),
            **window.figures(),  # type: ignore[arg-type]
        )
