"""`auto`: the default planner for `fewest_uavs`, with a proven bound. The search is in `solver`."""

from dataclasses import dataclass

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.settings import Settings, number, setting
from uavmec_ros.planners.common.compiled_planner import auto_planner


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    effort: float = setting(number(0, 1e6), 1.0, doc="Scales the work done when there is no time limit.")


PLANNER = auto_planner(Objective.FEWEST_UAVS, Options)
