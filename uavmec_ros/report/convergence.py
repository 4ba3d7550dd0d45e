"""How the number of devices served grew over a planner's rounds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from uavmec_ros.model.plan import Plan
from uavmec_ros.report.style import INK, MUTED, RULE, add_heading

MAX_DOTS = 50


def draw_convergence(axes: Axes, plan: Plan) -> None:
    """A plan without a history shows its score as a single round."""
    best, bound = np.array(plan.history or [plan.score.value], float), plan.score.bound
    rounds = np.arange(1, len(best) + 1)
    marker = "o" if len(best) <= MAX_DOTS else ""
    axes.plot(rounds, best, color=INK, linewidth=1.4, drawstyle="steps-post", marker=marker, markersize=3)
    _note(axes, f"{plan.score.value:g}", len(best), plan.score.value, -9, INK)
    levels = [plan.score.value, *best[np.isfinite(best)]]
    if bound is not None:
        levels.append(bound)
        axes.axhline(bound, color=MUTED, linewidth=1, linestyle=(0, (4, 2)))
        _note(axes, f"bound {bound:g}", (len(best) + 1) / 2, bound, 7, MUTED)
    margin = max(0.9, 0.22 * np.ptp(levels))
    spare = 0.5 + 0.02 * len(best)
    axes.set(
        xlim=(1 - spare, len(best) + spare),
        ylim=(min(levels) - margin, max(levels) + margin),
        xlabel="round",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color=RULE, linewidth=0.6)
    what = "most devices served so far" if plan.history else "devices served; the plan has no history"
    add_heading(axes, "Convergence", f"{what}; solved in {plan.solve_time_s:,.2f} s", 11)


def _note(axes: Axes, text: str, x: float, y: float, rise_pt: float, colour: str) -> None:
    axes.annotate(
        text,
        (x, y),
        (0, rise_pt),
        textcoords="offset points",
        color=colour,
        fontsize=8.5,
        ha="center",
        va="center",
    )
