"""What every map shows: axes in metres, the area, the no-fly zones, a title and a legend."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.base import BaseGeometry

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario

INK, MUTED, FAINT, GROUND, ALERT = "#1f2933", "#66737f", "#c3cad1", "#f5f6f2", "#d0312d"
LONG_SIDE_IN = 9.0


def new_map(scenario: Scenario, points: Floats) -> tuple[Figure, Axes]:
    """A map of the airspace that is wide enough for `points` too."""
    shown = np.vstack([np.reshape(scenario.airspace.area.bounds, (2, 2)), points])
    low, high = shown.min(axis=0), shown.max(axis=0)
    longest_m = (high - low).max()
    span = np.maximum(high - low, 0.3 * longest_m) + 0.06 * longest_m
    low, high = (low + high - span) / 2, (low + high + span) / 2

    width_in, height_in = LONG_SIDE_IN * span / span.max()
    figure = Figure(figsize=(width_in + 1.2, height_in + 2.0), facecolor="white")
    left, bottom, right, top = 0.9, 1.2, 0.3, 0.8
    page_width, page_height = width_in + left + right, height_in + bottom + top
    axes = figure.add_axes(
        (left / page_width, bottom / page_height, width_in / page_width, height_in / page_height)
    )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_xlabel("east (m)", color=MUTED, fontsize=9)
    axes.set_ylabel("north (m)", color=MUTED, fontsize=9)
    axes.tick_params(color=FAINT, labelcolor=MUTED, labelsize=8.5)
    for spine in axes.spines.values():
        spine.set_color("#e4e8eb")

    airspace = scenario.airspace
    axes.add_patch(PathPatch(_outline(airspace.area), facecolor=GROUND, edgecolor=FAINT, zorder=0))
    if airspace.no_fly:
        zones = _outline(shapely.union_all(list(airspace.no_fly)))
        axes.add_patch(
            PathPatch(zones, facecolor="#fbeae8", edgecolor="#e3a19c", hatch="///", label="no-fly zone")
        )
    return figure, axes


def add_titles(axes: Axes, title: str, subtitle: str) -> None:
    axes.set_title(title, loc="left", pad=24, color=INK, fontsize=15, fontweight="bold", parse_math=False)
    axes.annotate(
        subtitle, (0, 1), (0, 7), "axes fraction", "offset points", color=MUTED, fontsize=10, parse_math=False
    )


def add_legend(axes: Axes) -> None:
    """A legend under the map, of everything that has a label."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        width_in, height_in = axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
        axes.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.5 / height_in),
            ncol=max(2, int(width_in / 1.2)),
            frameon=False,
            fontsize=9,
            labelcolor=INK,
            handlelength=1.5,
            handletextpad=0.5,
            columnspacing=1.5,
        )


def _outline(shape: BaseGeometry) -> Path:
    """Holes wind against their outlines, which leaves them unfilled."""
    polygons = map(shapely.geometry.polygon.orient, shapely.get_parts(shape))
    rings = (ring for polygon in polygons for ring in (polygon.exterior, *polygon.interiors))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
