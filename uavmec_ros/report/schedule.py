"""The schedule of a mission, as lanes over time: airtime and CPU by device, and load by UAV."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import EngFormatter

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.report.style import ALERT, INK, add_heading, shortened

LOCAL_FILL, LANE, MISSED_LANE = "#98a3ad", "#f0f2f4", "#fcefed"
LANE_HEIGHT = 0.8
"""As a share of the distance between lanes."""
MAX_LANE_IN = 0.6
"""A few lanes leave room below, rather than grow to fill the axes."""
MIN_FONT_PT = 5.5


def draw_airtime(axes: Axes, scenario: Scenario, mission: Mission, colours: Sequence[str]) -> None:
    _draw_by_device(axes, scenario, mission, mission.airtime, colours)
    add_heading(axes, "Airtime", "share of each slot, by UAV; a tick marks the deadline", 11)


def draw_cpu(axes: Axes, scenario: Scenario, mission: Mission, colours: Sequence[str]) -> None:
    cpu_hz = np.concatenate([mission.cpu_hz[None], mission.uav_cpu_hz])
    peak_hz = cpu_hz.sum(axis=0).max(initial=0)
    _draw_by_device(axes, scenario, mission, cpu_hz / (peak_hz or 1), [LOCAL_FILL, *colours])
    scale = f"; a full lane is {EngFormatter('Hz', places=1)(peak_hz)}" if peak_hz else ""
    add_heading(axes, "CPU", f"local in grey, and by UAV{scale}", 11)


def draw_load(axes: Axes, scenario: Scenario, mission: Mission, colours: Sequence[str]) -> None:
    """A lane for each UAV, and one for all the devices' own CPUs."""
    used_hz = np.vstack([mission.uav_cpu_hz.sum(axis=1), mission.cpu_hz.sum(axis=0)])
    fleet = scenario.fleet
    limit_hz = np.append(fleet.cpus_hz[fleet.indices(mission.uav_ids)], scenario.devices.cpu_hz.sum() or 1)
    lanes = len(limit_hz)
    _draw_lanes(axes, scenario, [*mission.uav_ids, "local"], [INK] * lanes)
    axes.barh(range(lanes), scenario.mission_slots.duration_s, LANE_HEIGHT, color=LANE)
    for lane, (share, colour) in enumerate(
        zip(used_hz / limit_hz[:, None], [*colours, LOCAL_FILL], strict=True)
    ):
        _fill(axes, [_band(scenario, lane, np.zeros_like(share), share)], colour)
    add_heading(axes, "Load", "share of each UAV's CPU, and of all the devices' own", 11)


def _draw_by_device(
    axes: Axes, scenario: Scenario, mission: Mission, shares: Floats, colours: Sequence[str]
) -> None:
    """Stack `shares` (layers, devices, slots) in a lane for each device, earliest deadline first."""
    order = np.argsort(scenario.devices.deadline_s, kind="stable")
    deadline_s, served = scenario.devices.deadline_s[order], mission.served[order]
    lanes, duration_s = np.arange(len(order)), scenario.mission_slots.duration_s
    inks = np.where(served, INK, ALERT)
    _draw_lanes(axes, scenario, [mission.device_ids[device] for device in order], inks.tolist())
    axes.barh(
        lanes,
        deadline_s.clip(max=duration_s),
        LANE_HEIGHT,
        color=np.where(served, LANE, MISSED_LANE).tolist() or None,
    )
    floor = np.zeros(shares.shape[1:])
    for layer, colour in zip(shares[:, order], colours, strict=True):
        top = floor + layer
        _fill(
            axes, [_band(scenario, lane, floor[lane], top[lane]) for lane in lanes[layer.any(axis=1)]], colour
        )
        floor = top
    due, half = deadline_s <= duration_s, LANE_HEIGHT / 2
    axes.vlines(
        deadline_s[due],
        lanes[due] - half,
        lanes[due] + half,
        inks[due].tolist(),
        linewidth=1.6,
        clip_on=False,
        zorder=3,
        label="deadline",
    )
    axes.scatter(
        np.full((~due).sum(), duration_s),
        lanes[~due],
        s=14,
        c=inks[~due].tolist(),
        marker=">",
        clip_on=False,
        zorder=3,
        label="deadline after the mission",
    )


def _draw_lanes(axes: Axes, scenario: Scenario, names: Sequence[str], inks: Sequence[str]) -> None:
    """Time runs right and lanes run down. They are named if the names would be legible."""
    height_in = axes.bbox.height / axes.figure.dpi
    lanes = max(len(names), height_in / MAX_LANE_IN)
    axes.set(
        xlim=(0, scenario.mission_slots.duration_s), ylim=(lanes - 0.5, -0.5), xlabel="time (s)", yticks=[]
    )
    axes.tick_params(axis="y", length=0)
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.spines["bottom"].set_position(("data", max(len(names), 1) - 0.5))
    font_pt = min(8.5, 0.85 * 72 * height_in / lanes)
    if font_pt >= MIN_FONT_PT:
        axes.set_yticks(
            range(len(names)), [shortened(name, 10) for name in names], fontsize=font_pt, parse_math=False
        )
        for label, ink in zip(axes.get_yticklabels(), inks, strict=True):
            label.set_color(ink)


def _band(scenario: Scenario, lane: int, floor: Floats, top: Floats) -> Floats:
    """The outline between two shares of a lane, each of which holds for a whole slot."""
    time_s = scenario.mission_slots.slot_s * np.arange(len(top) + 1).repeat(2)[1:-1]
    share = np.append(top.repeat(2), floor.repeat(2)[::-1]).clip(0, 1)
    return np.column_stack([np.append(time_s, time_s[::-1]), lane + LANE_HEIGHT * (0.5 - share)])


def _fill(axes: Axes, bands: Sequence[Floats], colour: str) -> None:
    axes.add_collection(PolyCollection(bands, facecolors=colour, linewidths=0, zorder=2), autolim=False)
