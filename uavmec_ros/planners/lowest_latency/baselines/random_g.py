"""Random-G of Chen et al.: UAVs go anywhere in the airspace, and offloading is greedy."""

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings
from uavmec_ros.planners.common.placing import fastest_uavs
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.lowest_latency.pso_ga_g.greedy_offloading import deploy_greedily


def propose(scenario: Scenario, options: Settings, search: Search) -> Deployment:
    uavs = fastest_uavs(scenario)
    return deploy_greedily(scenario, uavs, scenario.hover_space.outline.sample(search.rng, len(uavs)), search)


PLANNER = Planner("random_g", Objective.LOWEST_LATENCY, propose)
