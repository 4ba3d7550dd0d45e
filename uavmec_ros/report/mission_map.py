"""The map of a mission: paths with their direction and times, pads, and devices with their deadlines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.report.basemap import add_key, draw_unhelped
from uavmec_ros.report.labels import Label, place_labels
from uavmec_ros.report.style import ALERT, INK, MUTED, shortened

MAX_LABELS = 80
"""With more devices than this, their names would hide the paths."""
ARROW_SPACING, SAME_PLACE = 0.16, 0.012
"""As shares of the map's width."""
POINTS_PER_PATH = 600


def draw_mission_map(axes: Axes, scenario: Scenario, mission: Mission, colours: Sequence[str]) -> None:
    """`scenario` lists the devices in the mission's order, and `colours` its UAVs."""
    pads = np.unique(scenario.mission_pads, axis=0)
    marks, lines, times = [scenario.devices.xy, pads], [np.empty((0, 2))], []
    for uav, path, colour in zip(mission.uav_ids, mission.paths[:, :, :2], colours, strict=True):
        lines.append(_draw_path(axes, uav, path, colour))
        times += _draw_ticks(axes, scenario, path, colour)
    if times:
        add_key(axes, f"every {_tick_s(scenario):g} s", marker="o", markersize=4.5, mfc="white", color=MUTED)
    _draw_pads(axes, pads)
    names = _draw_devices(axes, scenario, mission, colours)
    marks += [label.xy for label in times]
    place_labels(axes, names + times, np.vstack(marks), np.vstack(lines))


def _draw_path(axes: Axes, uav: str, path: Floats, colour: str) -> Floats:
    """A line with arrowheads. Returns points spread evenly along it."""
    axes.plot(*path.T, color=colour, linewidth=1.8, alpha=0.85, solid_capstyle="round", label=uav, zorder=2.5)
    flown_m = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    length_m, width_m = flown_m[-1], np.ptp(axes.get_xlim())

    def after(distance_m: Floats) -> Floats:
        return np.column_stack([np.interp(distance_m, flown_m, coordinate) for coordinate in path.T])

    if length_m > 2 * SAME_PLACE * width_m:
        count = int(np.clip(length_m / (ARROW_SPACING * width_m), 2, 40))
        at_m = (
            (np.arange(count) + 0.4) / count * length_m
        )  # off centre, or the two legs of a return would meet
        arrow = {
            "arrowstyle": "-|>",
            "color": colour,
            "linewidth": 0,
            "mutation_scale": 17,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        for tail, head in zip(after(at_m - 0.002 * width_m), after(at_m), strict=True):
            axes.annotate("", head, tail, arrowprops=arrow, zorder=2.6)
    return after(np.linspace(0, length_m, POINTS_PER_PATH))


def _tick_s(scenario: Scenario) -> float:
    """A round interval between the times that are marked on paths."""
    slots = scenario.mission_slots
    ticks_s = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, slots.duration_s)
    return max(float(ticks_s[1] - ticks_s[0]), slots.slot_s)


def _draw_ticks(axes: Axes, scenario: Scenario, path: Floats, colour: str) -> list[Label]:
    """A dot at each round time. Those at which the UAV hovers share a dot, and those at its pad have none."""
    slots, tick_s = scenario.mission_slots, _tick_s(scenario)
    times_s = tick_s * np.arange(1, np.ceil(slots.duration_s / tick_s - 1e-9), dtype=np.float64)
    near_m = SAME_PLACE * np.ptp(axes.get_xlim())
    stays: list[tuple[Floats, list[float]]] = []
    for time_s, xy in zip(times_s, path[slots.slots_until(times_s).clip(max=len(path) - 1)], strict=True):
        if not stays or np.linalg.norm(xy - stays[-1][0]) > near_m:
            stays.append((xy, []))
        stays[-1][1].append(time_s)
    labels = []
    for xy, stay_s in stays:
        if np.linalg.norm(xy - path[0]) > near_m:
            axes.plot(*xy, marker="o", markersize=4.5, mfc="white", color=colour, mew=1.2, zorder=2.7)
            span = "\N{EN DASH}".join(f"{time_s:g}" for time_s in sorted({stay_s[0], stay_s[-1]}))
            labels.append(Label(f"{span} s", xy, colour, 7, optional=True))
    return labels


def _draw_pads(axes: Axes, pads: Floats) -> None:
    style: dict[str, Any] = {"marker": "H", "markerfacecolor": "white", "color": INK, "linestyle": ""}
    axes.plot(*pads.T, markersize=14, zorder=6, **style)
    for x, y in pads:
        axes.text(
            x, y, "H", color=INK, fontsize=7, fontweight="bold", ha="center", va="center_baseline", zorder=7
        )
    add_key(axes, "pad", markersize=10, **style)


def _draw_devices(axes: Axes, scenario: Scenario, mission: Mission, colours: Sequence[str]) -> list[Label]:
    """A served device has the colour of the UAV that computes most for it, and a spoke to each upload."""
    devices, served, work = scenario.devices, mission.served, mission.uav_cpu_hz.sum(axis=2)
    size = float(np.clip(40 / np.sqrt(max(len(devices), 1)), 3, 8))
    if (helped := served & work.any(axis=0)).any():
        xy, fills = devices.xy[helped], [colours[uav] for uav in work.argmax(axis=0)[helped]]
        axes.scatter(
            xy[:, 0], xy[:, 1], s=(1.2 * size) ** 2, c=fills, edgecolors=INK, linewidths=0.7, zorder=4
        )
        add_key(
            axes,
            f"offloaded ({helped.sum():,})",
            marker="o",
            markersize=6.5,
            mfc=colours[0],
            mew=0.7,
            color=INK,
        )
    draw_unhelped(axes, devices.xy, served & ~helped, ~served, 0.85 * size)

    uav, device, slot = np.nonzero(mission.airtime > 0.05)
    if len(uav):
        spokes = np.stack([devices.xy[device], mission.paths[uav, slot, :2]], axis=1)
        lines = LineCollection(
            list(spokes), colors=[colours[row] for row in uav.tolist()], linewidths=0.5, alpha=0.3, zorder=2
        )
        axes.add_collection(lines, autolim=False)
        add_key(axes, "upload", linestyle="-", linewidth=0.6, color=MUTED)

    if not 0 < len(devices) <= MAX_LABELS:
        return []
    add_key(axes, "name · deadline")
    font = 8 if len(devices) <= 30 else 6.5
    return [
        Label(f"{shortened(name)} · {deadline_s:.4g} s", xy, INK if done else ALERT, font)
        for name, deadline_s, xy, done in zip(
            devices.ids, devices.deadline_s, devices.xy, served, strict=True
        )
    ]
