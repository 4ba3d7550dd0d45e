"""What every map shows: axes in metres, the airspace, flown trails, labels, a title and a legend."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.plan import Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.layers import Layers
from uavmec_ros.report.site import BUILDING, draw_site, outline
from uavmec_ros.report.style import ALERT, FAINT, GROUND, INK, MUTED, add_axes, add_heading

MAX_LABELLED_ZONES = 12
LONG_SIDE_IN = 9.0
LEFT_IN, BOTTOM_IN, RIGHT_IN, TOP_IN = 0.9, 1.2, 0.3, 0.8


def new_map(
    scenario: Scenario, points: Floats, *, square_in: float | None = None, beside_in: float = 0.0
) -> tuple[Figure, Axes]:
    """A map of the airspace that is wide enough for `points` too.

    It takes their shape, unless `square_in` gives it a side. The page has `beside_in` free on its right.
    """
    shown = np.vstack([np.reshape(scenario.airspace.area.bounds, (2, 2)), points])
    shown = shown[np.isfinite(shown).all(axis=1)]
    low, high = shown.min(axis=0), shown.max(axis=0)
    longest_m = (high - low).max()
    span = np.maximum(high - low, (1 if square_in else 0.3) * longest_m) + 0.06 * longest_m
    low, high = (low + high - span) / 2, (low + high + span) / 2

    width_in, height_in = (square_in or LONG_SIDE_IN) * span / span.max()
    page_in = (LEFT_IN + width_in + beside_in + RIGHT_IN, BOTTOM_IN + height_in + TOP_IN)
    figure = Figure(figsize=page_in, facecolor="white")
    axes = add_axes(figure, (LEFT_IN, BOTTOM_IN, width_in, height_in))
    axes.set(
        xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="east (m)", ylabel="north (m)"
    )

    airspace = scenario.airspace
    axes.add_patch(PathPatch(outline(airspace.area), facecolor=GROUND, edgecolor=FAINT, zorder=0))
    draw_site(axes, airspace, np.array([low, high]))
    if not airspace.ground.flat:  # the relief has covered it
        axes.add_patch(
            PathPatch(outline(airspace.area), fill=False, edgecolor=MUTED, linewidth=0.6, zorder=0.4)
        )
    if airspace.buildings is not None:
        add_key(axes, "building", marker="s", markersize=9, color=BUILDING)
    if airspace.no_fly:
        zones = outline(shapely.union_all(list(airspace.no_fly)))
        fill = "#fbeae8" if airspace.is_open else "#fbeae866"
        axes.add_patch(
            PathPatch(zones, facecolor=fill, edgecolor="#e3a19c", hatch="///", label="no-fly zone")
        )
        _label_layers(axes, airspace.layers)
    return figure, axes


def _label_layers(axes: Axes, layers: Layers) -> None:
    """The heights that each closes, if there are few."""
    if len(layers) <= MAX_LABELLED_ZONES:
        for shape, floor_m, ceiling_m in zip(layers.shapes, layers.floor_m, layers.ceiling_m, strict=True):
            text = f"{floor_m:g} to {ceiling_m:g} m" if ceiling_m < np.inf else f"above {floor_m:g} m"
            x, y = shapely.get_coordinates(shape.representative_point())[0]
            add_label(axes, text, x, y, (0, 0), color=ALERT, fontsize=8, zorder=1.5)


def draw_unhelped(axes: Axes, xy: Floats, local: Mask, unserved: Mask, size: float) -> None:
    """The devices that compute alone, and those that are not served. `size` is in points."""
    for chosen, label, marker, colour in ((local, "local", "s", MUTED), (unserved, "unserved", "x", ALERT)):
        if chosen.any():
            style: dict[str, Any] = {"marker": marker, "markerfacecolor": "none", "color": colour}
            axes.plot(
                *xy[chosen].T, linestyle="", markersize=size, markeredgewidth=size / 4, zorder=3, **style
            )
            add_key(axes, f"{label} ({chosen.sum():,})", markersize=5, **style)


def ground_tracks(trails: Mapping[str, ArrayLike] | None) -> dict[str, Floats]:
    """Each UAV's rows of [x, y, z], seen from above."""
    return {uav: np.asarray(trail, float).reshape(-1, 3)[:, :2] for uav, trail in (trails or {}).items()}


def draw_trails(axes: Axes, tracks: Mapping[str, Floats], colours: Mapping[str, Any]) -> None:
    """Each trail has its UAV's colour, and a square where it starts."""
    style: dict[str, Any] = {"linestyle": (0, (4, 2)), "linewidth": 1.4}
    for uav, track in tracks.items():
        if len(track):
            colour = colours.get(uav, MUTED)
            axes.plot(*track.T, color=colour, marker="s", markersize=4, markevery=[0], zorder=5, **style)
    if any(map(len, tracks.values())):
        add_key(axes, "flown", color=MUTED, **style)


def add_label(
    axes: Axes, text: str, x: float, y: float, offset: tuple[float, float] = (0, 15), **style: Any
) -> None:
    """Plain text with a halo, `offset` points from a place on the map."""
    halo = [withStroke(linewidth=3, foreground="white")]
    label = axes.annotate(
        text, (x, y), offset, textcoords="offset points", path_effects=halo, parse_math=False
    )
    label.set(**{"ha": "center", "color": INK, "fontsize": 9, "fontweight": "bold", "zorder": 8, **style})


def add_titles(axes: Axes, plan: Plan) -> None:
    subtitle = f"{plan.objective}, planned by {plan.planner} with seed {plan.seed}"
    if (bound := plan.score.bound) is not None:
        gap = abs(plan.score.value - bound) / (max(abs(plan.score.value), abs(bound)) or 1)
        subtitle += f" · bound {bound:.{4 if bound < 1e4 else 12}g}, gap {gap:.1%}"
    add_heading(axes, plan.summary, subtitle, 15)


def add_key(axes: Axes, label: str, **style: Any) -> None:
    """An entry of the legend, at one size however small its marks are on the map."""
    axes.plot([], [], label=label, **{"linestyle": "", **style})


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
