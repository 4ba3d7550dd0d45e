"""What the two particle swarms share."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, setting, whole
from uavmec_ros.planners.common.placing import fastest_uavs, previous_positions
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.interface import Search
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import offload_greedily


@dataclass(frozen=True, kw_only=True)
class SwarmOptions(Settings):
    particles: int = setting(whole(1, 10_000), 50, doc="Deployments in the swarm.")
    rounds: int = setting(whole(1), 300, doc="Updates of the swarm.")


class Swarm:
    """Particles, whose fitness is the mean response time under greedy offloading.

    Each UAV starts within a step of a random device; in half the swarm, where the previous plan has it.

    Attributes:
        step_m: `step_share` of the devices' extent, but enough to take a UAV clear of another.
        xy: The particles, shape (particles, UAVs, 2): eq. 9 of Chen et al.
        own_best: The best place that each has been, of the same shape.
    """

    def __init__(self, scenario: Scenario, particles: int, step_share: float, search: Search) -> None:
        self._scenario = scenario
        self._uavs = fastest_uavs(scenario)
        extent_m = np.ptp(scenario.devices.xy, axis=0).max()
        self.step_m = max(step_share * extent_m, 2 * scenario.fleet.min_separation_m)
        xy = search.rng.choice(scenario.devices.xy, (particles, len(self._uavs)))
        xy = scenario.hover_space.outline.nearest(
            xy + search.rng.uniform(-self.step_m, self.step_m, xy.shape)
        )
        flying, positions = previous_positions(scenario, self._uavs, search.previous)
        xy[::2, flying] = positions[:, :2]
        self.own_best = xy.copy()
        self._own_best_s = np.full(particles, np.inf)
        self.move_to(xy)

    @property
    def leader(self) -> Floats:
        """The swarm's best, shape (UAVs, 2)."""
        return self.own_best[self._own_best_s.argmin()]

    def move_to(self, xy: Floats) -> float:
        """Put the particles at `xy`, which is in the airspace, and return the best fitness so far."""
        self.xy = xy
        _, mean_s = offload_greedily(self._scenario, self._uavs, self._hovering(xy))
        better = mean_s < self._own_best_s
        self.own_best[better] = xy[better]
        self._own_best_s[better] = mean_s[better]
        return float(self._own_best_s.min())

    def deployment(self) -> Deployment:
        """The leader's."""
        positions = self._hovering(self.leader[None])
        server, _ = offload_greedily(self._scenario, self._uavs, positions)
        return Deployment.of(self._scenario, self._uavs, positions[0], server[0])

    def _hovering(self, xy: Floats) -> Floats:
        return ground_crowded(
            self._scenario, self._scenario.hover_space.lifted(xy, self._scenario.fleet.altitude_m[0])
        )
