"""The baseline in which UAVs hover over the centres of k-means clusters (section V-D)."""

from dataclasses import asdict

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission import sca
from uavmec_ros.planners.deadline_mission.sca.solvers import library
from uavmec_ros.planners.interface import Planner, Search


def propose(scenario: Scenario, options: sca.ScheduleOptions, search: Search) -> Mission:
    """The UAVs fly out and back at full speed, and the schedule is optimised as in `sca`."""
    return sca.propose(scenario, sca.Options(**asdict(options), start="hover", move_paths=False), search)


PLANNER = Planner(
    "static", Objective.DEADLINE_MISSION, propose, sca.ScheduleOptions, prepare=lambda: library("cvxpy")
)
