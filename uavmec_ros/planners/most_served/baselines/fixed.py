"""The fixed deployment of Wang et al., section VI: base stations alone, with every UAV on the ground."""

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings
from uavmec_ros.planners.interface import Planner, Search
from uavmec_ros.planners.most_served.admission import serve_from_stations


def propose(scenario: Scenario, options: Settings, search: Search) -> Deployment:
    deployment = Deployment.of(scenario, [], [], serve_from_stations(scenario))
    search.record(deployment.served.sum())
    return deployment


PLANNER = Planner("fixed", Objective.MOST_SERVED, propose)
