"""The baseline in which no UAV flies, and each device computes for itself (section V-D)."""

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink, repair
from uavmec_ros.planners.interface import Planner, Search


def propose(scenario: Scenario, options: Settings, search: Search) -> Mission:
    flight = Flight.grounded(scenario)
    mission = repair(scenario, flight, Uplink.silent(scenario, flight))
    search.record(mission.served.sum())
    return mission


PLANNER = Planner("local_only", Objective.DEADLINE_MISSION, propose)
