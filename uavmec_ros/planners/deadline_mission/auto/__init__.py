"""The default planner: annealing of routes and schedules, a convex polish, and a bound on the score."""

from uavmec_ros.model.objectives import Objective
from uavmec_ros.planners.common.compiled_planner import auto_planner

PLANNER = auto_planner(Objective.DEADLINE_MISSION)
