"""The default planner: annealing of the hover positions over an assignment that is kept near its best."""

from uavmec_ros.model.objectives import Objective
from uavmec_ros.planners.common.compiled_planner import auto_planner

PLANNER = auto_planner(Objective.MOST_SERVED)
