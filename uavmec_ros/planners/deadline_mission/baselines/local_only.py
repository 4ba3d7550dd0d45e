"""The baseline in which no UAV flies, and each device computes for itself (section V-D)."""

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings
from uavmec_ros.planners.deadline_mission.schedule_repair import local_mission
from uavmec_ros.planners.interface import Planner, Search


def propose(scenario: Scenario, options: Settings, search: Search) -> Mission:
    mission = local_mission(scenario)
    search.record(mission.served.sum())
    return mission


PLANNER = Planner("local_only", Objective.DEADLINE_MISSION, propose)
