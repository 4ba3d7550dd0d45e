"""The picture of a plan for any objective."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from uavmec_ros.model.plan import Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.report.deployment import draw_deployment


def draw_plan(scenario: Scenario, plan: Plan, trails: Mapping[str, ArrayLike] | None = None) -> Figure:
    """`trails` holds each UAV's flown positions, as rows of [x, y, z].

    Raises InputError if the plan has another objective, or other devices, servers or slots, than `scenario`.
    """
    return draw_deployment(scenario, plan, trails)
