"""The picture of a plan for any objective."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from uavmec_ros.model.plan import Mission, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.report.deployment import draw_deployment
from uavmec_ros.report.mission import draw_mission


def draw_plan(scenario: Scenario, plan: Plan, trails: Mapping[str, ArrayLike] | None = None) -> Figure:
    """`trails` holds each UAV's flown positions, as rows of [x, y, z].

    Raises InputError if the plan has another objective, or other devices, servers or slots, than `scenario`.
    """
    draw = draw_mission if isinstance(plan.solution, Mission) else draw_deployment
    return draw(scenario, plan, trails)
