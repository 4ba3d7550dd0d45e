"""The default planner for `lowest_latency`. Its search needs numba, so it is loaded only when used."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, fraction, number, setting
from uavmec_ros.planners.interface import Planner, Search


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    effort: float = setting(number(1e-3, 1e4), 1.0, doc="Scales the work of the search and of the bound.")
    move_gain: float = setting(
        fraction, 0.005, doc="In a replan, a UAV moves only to gain this much of its share of the total time."
    )


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    return _schedule().plan(scenario, search, options.effort, options.move_gain)


@cache
def _schedule() -> ModuleType:
    module = import_module(f"{__package__}.solver")
    module.compile_kernels()
    return module


PLANNER = Planner("auto", Objective.LOWEST_LATENCY, propose, Options, _schedule)
