"""PSO-G of Chen et al.: a plain particle swarm places the UAVs, and offloading is greedy."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, fraction, number, setting, whole
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.lowest_latency.pso_ga_g.swarm import OwnBests, first_swarm, swarm_step_m


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    particles: int = setting(whole(1, 10_000), 50, doc="Deployments in the swarm.")
    rounds: int = setting(whole(1), 300, doc="Updates of the swarm.")
    max_step: float = setting(
        number(1e-6, 1), 0.1, doc="Longest move in a round along each axis, over the devices' extent."
    )
    w_start: float = setting(fraction, 0.9, doc="Share of its velocity that a particle keeps, at the start.")
    w_end: float = setting(fraction, 0.4, doc="Share of its velocity that a particle keeps, at the end.")
    c1: float = setting(number(0, 4), 1.5, doc="Pull toward a particle's best.")
    c2: float = setting(number(0, 4), 1.5, doc="Pull toward the swarm's best.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    rng, uavs = search.rng, fastest_uavs(scenario)
    step_m = swarm_step_m(scenario, options.max_step)
    swarm = first_swarm(scenario, uavs, options.particles, step_m, search)
    velocity, bests = rng.uniform(-step_m, step_m, swarm.shape), OwnBests(scenario, uavs, swarm)
    for rounds_done in range(options.rounds):
        if search.expired:
            break
        velocity *= np.interp(rounds_done, [0, options.rounds], [options.w_start, options.w_end])
        velocity += options.c1 * rng.random(swarm.shape) * (bests.xy - swarm)
        velocity += options.c2 * rng.random(swarm.shape) * (bests.leader - swarm)
        velocity = velocity.clip(-step_m, step_m)
        swarm = scenario.airspace.nearest(swarm + velocity)
        search.record(bests.update(swarm))
    return bests.deployment()


PLANNER = Planner("pso_g", Objective.LOWEST_LATENCY, propose, Options)
