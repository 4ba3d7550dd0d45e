"""`auto`: the default planner for `fewest_uavs`, with a proven bound.

The search is in `planning`, which is imported late because it needs numba.
"""

from dataclasses import dataclass

from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, number, setting
from uavmec_ros.planners.interface import Planner, Search


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    effort: float = setting(number(0, 1e6), 1.0, doc="Scales the work done when there is no time limit.")


def propose(scenario: Scenario, options: Options, search: Search) -> Deployment:
    """The plan that serves the most devices, and then has the fewest UAVs, of all that the search finds.

    The bound is for plans that serve at least as many devices as this one. If this one serves everyone,
    those are all the valid plans.
    """
    from uavmec_ros.planners.fewest_uavs.auto.solver import plan

    deployment = plan(scenario, options.effort, search)
    search.record(len(deployment.uav_ids))
    return deployment


def prepare() -> None:
    from uavmec_ros.planners.fewest_uavs.auto.solver import compile_kernels

    compile_kernels()


PLANNER = Planner("auto", Objective.FEWEST_UAVS, propose, Options, prepare)
