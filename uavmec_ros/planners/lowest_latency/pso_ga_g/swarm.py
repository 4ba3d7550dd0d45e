"""What the two particle swarms share. A swarm is (particles, UAVs, 2): eq. 9 of Chen et al."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.placing import previous_positions
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import offload_greedily


class OwnBests:
    """The best place that each particle has been, by the mean response time under greedy offloading."""

    def __init__(self, scenario: Scenario, uavs: Ints, swarm: Floats) -> None:
        self._scenario, self._uavs = scenario, uavs
        self.xy, self._mean_s = swarm.copy(), np.full(len(swarm), np.inf)
        self.update(swarm)

    @property
    def leader(self) -> Floats:
        """The swarm's best."""
        return self.xy[self._mean_s.argmin()]

    def update(self, swarm: Floats) -> float:
        """Score `swarm`, and return the best score so far."""
        _, mean_s = offload_greedily(self._scenario, self._uavs, self._hovering(swarm))
        better = mean_s < self._mean_s
        self.xy[better], self._mean_s[better] = swarm[better], mean_s[better]
        return float(self._mean_s.min())

    def deployment(self) -> Deployment:
        positions = self._hovering(self.leader[None])
        server, _ = offload_greedily(self._scenario, self._uavs, positions)
        return Deployment.of(self._scenario, self._uavs, positions[0], server[0])

    def _hovering(self, swarm: Floats) -> Floats:
        return ground_crowded(self._scenario, at_height(swarm, self._scenario.fleet.altitude_m[0]))


def swarm_step_m(scenario: Scenario, share: float) -> float:
    """A `share` of the devices' extent, but enough to take a UAV clear of another."""
    extent_m = np.ptp(scenario.devices.xy, axis=0).max()
    return float(max(share * extent_m, 2 * scenario.fleet.min_separation_m))


def first_swarm(scenario: Scenario, uavs: Ints, particles: int, step_m: float, search: Search) -> Floats:
    """Each UAV within a step of a random device; in half the swarm, where the previous plan has it."""
    swarm = search.rng.choice(scenario.devices.xy, (particles, len(uavs)))
    swarm = scenario.airspace.nearest(swarm + search.rng.uniform(-step_m, step_m, swarm.shape))
    flying, positions = previous_positions(scenario, uavs, search.previous)
    swarm[::2, flying] = positions[:, :2]
    return swarm
