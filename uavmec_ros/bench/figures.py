"""Results as pictures: a panel for each sweep of a paper, or planners side by side on each case."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, PercentFormatter

from uavmec_ros.bench.results import Results
from uavmec_ros.bench.study import Study, Sweep
from uavmec_ros.model.objectives import Objective
from uavmec_ros.report.style import INK, PALETTE, RULE, add_axes, shortened

PANEL_IN, MARGIN_IN, COLUMNS = (2.7, 1.7), (0.75, 0.85), 3
MARKERS = "os^DvPX<>"
AXIS_LABELS = {
    "uavs": "UAVs",
    "served": "devices served",
    "served_share": "devices served",
    "score": "mean response time (s)",
    "cpu_s": "CPU time (s)",
    "utilisation": "utilisation",
    "jain_index": "Jain's index",
}

Styles = dict[str, dict[str, Any]]


def draw_results(study: Study, results: Results) -> Figure:
    styles: Styles = {
        planner: {
            "color": PALETTE[index % len(PALETTE)],
            "marker": MARKERS[index % len(MARKERS)],
            "markersize": 4.5,
            "label": planner,
            "zorder": 3 - index / 100,
        }
        for index, planner in enumerate(dict.fromkeys(run.planner for run in results))
    }
    figure = _sweeps(study.sweeps, results, styles) if study.sweeps else _cases(results, styles)
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    figure.legend(
        handles=list(lines.values()),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=6,
        frameon=False,
        fontsize=9,
    )
    return figure


def _sweeps(sweeps: Sequence[Sweep], results: Results, styles: Styles) -> Figure:
    columns = min(len(sweeps), 2 if len(sweeps) == 4 else COLUMNS)
    rows, (across_in, up_in) = math.ceil(len(sweeps) / columns), np.add(PANEL_IN, MARGIN_IN)
    figure = Figure((columns * across_in, rows * up_in))
    for index, sweep in enumerate(sweeps):
        row, column = divmod(index, columns)
        axes = add_axes(figure, (column * across_in + 0.6, (rows - 1 - row) * up_in + 0.5, *PANEL_IN))
        _draw_sweep(axes, sweep, results, styles)
    return figure


def _draw_sweep(axes: Axes, sweep: Sweep, results: Results, styles: Styles) -> None:
    points = list(sweep.points)
    entered = {entrant.label for case in sweep.points.values() for entrant in case.entrants}
    for planner, style in styles.items():
        if planner in entered:
            line = "none" if isinstance(points[0], str) else "solid"
            axes.plot(points, results.means(sweep, planner), linestyle=line, linewidth=1.2, **style)
    axes.set(xlabel=sweep.axis, ylabel=AXIS_LABELS[sweep.metric])
    axes.set_title(sweep.title, loc="left", color=INK, fontsize=10, fontweight="bold")
    axes.grid(axis="y", color=RULE)
    if sweep.metric in ("served_share", "utilisation"):
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    elif sweep.metric == "uavs":
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _cases(results: Results, styles: Styles) -> Figure:
    """Each planner's distance from the best one, which puts all objectives on one scale, and its time."""
    objectives = {run.scenario: run.objective for run in results}
    height_in = min(0.4 * len(objectives) + 0.3, 60)
    figure = Figure((8.6, height_in + 0.6))
    quality, cost = (add_axes(figure, (left_in, 0.5, 3.4, height_in)) for left_in in (1.4, 5.0))
    for row, (name, objective) in enumerate(objectives.items()):
        scores = {planner: results.mean(name, planner) for planner in styles}
        scores = {planner: score for planner, score in scores.items() if not math.isnan(score)}
        for place, (planner, score) in enumerate(scores.items()):
            level = row + 0.6 * ((place + 0.5) / len(scores) - 0.5)
            behind = _behind(objective, score, list(scores.values()))
            for axes, value in ((quality, behind), (cost, results.mean(name, planner, "cpu_s"))):
                axes.plot(value, level, linestyle="none", **styles[planner])
    for axes, label in ((quality, "worse than the best planner by"), (cost, AXIS_LABELS["cpu_s"])):
        axes.set(xlabel=label, ylim=(len(objectives) - 0.5, -0.5), yticks=[])
        axes.set_yticks(np.arange(len(objectives) - 1) + 0.5, minor=True)
        axes.grid(axis="y", which="minor", color=RULE)
        axes.tick_params(axis="y", which="both", length=0)
    quality.set_yticks(range(len(objectives)), [shortened(name, 22) for name in objectives], parse_math=False)
    quality.xaxis.set_major_formatter(PercentFormatter(1))
    if cost.lines:
        cost.set_xscale("log")
        cost.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    return figure


def _behind(objective: Objective, score: float, scores: Sequence[float]) -> float:
    best = min(scores) if objective.minimised else max(scores)
    return abs(score - best) / (best or 1)
