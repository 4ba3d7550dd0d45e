"""The picture of a mission: its map, beside its schedule and the planner's convergence."""

from collections.abc import Mapping

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fit import fitted_rows
from uavmec_ros.model.plan import Mission, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.report.basemap import (
    BOTTOM_IN,
    LEFT_IN,
    add_legend,
    add_titles,
    draw_trails,
    ground_tracks,
    new_map,
)
from uavmec_ros.report.convergence import draw_convergence
from uavmec_ros.report.mission_map import draw_mission_map
from uavmec_ros.report.schedule import draw_airtime, draw_cpu, draw_load
from uavmec_ros.report.style import PALETTE, add_axes

CHART_WIDTH_IN, GUTTER_IN, ROW_GAP_IN = 3.5, 0.8, 1.15
MIN_MAP_IN, MIN_CHART_IN = 8.0, 1.5
MIN_LANE_IN, MAX_LANES_IN = 0.12, 7.2
"""The page grows to give each device's lane a legible height, up to a limit for them all."""


def draw_mission(scenario: Scenario, plan: Plan, trails: Mapping[str, ArrayLike] | None = None) -> Figure:
    """Draw a plan in which UAVs fly. `trails` holds each UAV's flown positions, as rows of [x, y, z]."""
    mission = plan.solution
    if not isinstance(mission, Mission):
        raise InputError(f"a {plan.objective} plan has a deployment, not paths to draw")
    scenario = scenario.with_devices(scenario.devices.subset(fitted_rows(scenario, plan)))
    colour_of = {uav: to_hex(PALETTE[row % len(PALETTE)]) for row, uav in enumerate(scenario.fleet.ids)}
    colours, flown = [colour_of[uav] for uav in mission.uav_ids], ground_tracks(trails)

    devices, column_in = len(scenario.devices), GUTTER_IN + CHART_WIDTH_IN
    roomy_in = min(max(0.6 * devices, MIN_CHART_IN), MIN_MAP_IN - ROW_GAP_IN - MIN_CHART_IN)
    lanes_in = max(roomy_in, min(MIN_LANE_IN * devices, MAX_LANES_IN))
    side_in = max(MIN_MAP_IN, lanes_in + ROW_GAP_IN + MIN_CHART_IN)
    shown = np.vstack([scenario.devices.xy, *mission.paths[:, :, :2], *flown.values()])
    figure, axes = new_map(scenario, shown, square_in=side_in, beside_in=2 * column_in)
    draw_mission_map(axes, scenario, mission, colours)
    draw_trails(axes, flown, colour_of)
    add_titles(axes, plan)
    add_legend(axes)

    airtime, cpu, convergence, load = (
        add_axes(
            figure,
            (
                LEFT_IN + side_in + GUTTER_IN + column * column_in,
                BOTTOM_IN + rise_in,
                CHART_WIDTH_IN,
                height_in,
            ),
        )
        for rise_in, height_in in ((side_in - lanes_in, lanes_in), (0, side_in - lanes_in - ROW_GAP_IN))
        for column in range(2)
    )
    draw_airtime(airtime, scenario, mission, colours)
    draw_cpu(cpu, scenario, mission, colours)
    draw_convergence(convergence, plan)
    draw_load(load, scenario, mission, colours)
    return figure
