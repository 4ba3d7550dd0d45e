"""The default planner for `lowest_latency`: simulated annealing, with a Lagrangian bound."""

from dataclasses import dataclass

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.settings import fraction, setting
from uavmec_ros.planners.common.compiled_planner import AutoOptions, auto_planner


@dataclass(frozen=True, kw_only=True)
class Options(AutoOptions):
    move_gain: float = setting(
        fraction, 0.005, doc="In a replan, a UAV moves only to gain this much of its share of the total time."
    )


PLANNER = auto_planner(Objective.LOWEST_LATENCY, Options)
