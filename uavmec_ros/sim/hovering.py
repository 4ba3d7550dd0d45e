"""Play the association map of a hovering swarm against where the UAVs really are."""

from collections.abc import Mapping

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import few
from uavmec_ros.model.plan import UNSERVED, server_indices
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.sim.meter import Window
from uavmec_ros.sim.network import Network
from uavmec_ros.sim.workloads import Batch, workload_for

Assignments = Mapping[str, tuple[str | None, str | None]]


class HoveringRun:
    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario, self._workload = scenario, workload_for(scenario, rng)
        self._home = self._server = np.full(len(scenario.devices), UNSERVED)
        self._batches: list[Batch] = []
        self._handovers = 0
        self.due_s = self._workload.batch_s

    def associate(self, assignments: Assignments) -> list[str]:
        """Tell each device its home and server. Returns what was skipped, and why."""
        devices = self._scenario.devices.ids
        servers = (*self._scenario.fleet.ids, *(station.id for station in self._scenario.base_stations))
        known = {None, "local", *servers}
        named = set(assignments.values())
        unknown = (set().union(*named) - known) | (assignments.keys() - devices)
        pairs = [(None, None), *filter(known.issuperset, named)]
        place = {pair: index for index, pair in enumerate(pairs)}
        chosen = np.array([place.get(assignments.get(device, pairs[0]), 0) for device in devices], np.intp)
        before = self._home
        self._home, self._server = (
            server_indices(names, servers)[chosen] for names in zip(*pairs, strict=True)
        )
        self._handovers += int(np.sum((before >= 0) & (self._home >= 0) & (before != self._home)))
        return [f"unknown ids: {few(sorted(map(str, unknown)))}"] if unknown else []

    def skip_to(self, time_s: float) -> None:
        """Leave out the batches that were due until then."""
        self.due_s = (time_s // self._workload.batch_s + 1) * self._workload.batch_s

    def run_batch(self, now: Scenario, present: Mask, positions: Floats, airborne: Mask) -> dict[str, float]:
        """Run the batch that is due. Returns the fields of Service if it ends a window, else nothing."""
        workload = self._workload
        self.due_s += workload.batch_s
        self._batches.append(
            workload.run(Network(now, positions, airborne, present, self._home, self._server))
        )
        if len(self._batches) < workload.batches_a_window:
            return {}
        window, self._batches = Window(self._batches, now.devices.deadline_s), []
        handovers, self._handovers = self._handovers, 0
        return {
            "handovers": handovers,
            "window_s": workload.batch_s * workload.batches_a_window,
            "devices": int(present.sum()),
            "served": int(np.sum(present & window.served())),
            **window.figures(),
        }
