"""The picture of a deployment: where the UAVs hover, and whom they serve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.path import Path
from numpy.typing import ArrayLike

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.fit import fitted_rows
from uavmec_ros.model.plan import LOCAL, UNSERVED, Deployment, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.report.basemap import (
    add_key,
    add_label,
    add_legend,
    add_titles,
    draw_trails,
    draw_unhelped,
    ground_tracks,
    new_map,
)
from uavmec_ros.report.site import blocked_links
from uavmec_ros.report.style import ALERT, INK, PALETTE

QUADCOPTER = Path.make_compound_path(
    *(Path.circle(rotor, 0.8) for rotor in ((1, 1), (1, -1), (-1, 1), (-1, -1))), Path.circle((0, 0), 0.62)
)
MAX_FULL_LABELS = 20
"""With more UAVs than this, each shows only its number."""
MAX_SPOKES = 1_500
"""With more devices than this, the lines to their homes would hide them."""


def draw_deployment(scenario: Scenario, plan: Plan, trails: Mapping[str, ArrayLike] | None = None) -> Figure:
    """Draw a plan in which UAVs hover. `trails` holds each UAV's flown positions, as rows of [x, y, z]."""
    deployment = plan.solution
    if not isinstance(deployment, Deployment):
        raise InputError(f"a {plan.objective} plan has paths, not a deployment to draw")
    flown = ground_tracks(trails)
    picture = _Picture(scenario, deployment, fitted_rows(scenario, plan))
    shown = np.vstack([picture.devices_xy, deployment.positions[:, :2], *flown.values()])
    used_stations = picture.servers[np.unique(deployment.server[deployment.server >= 0]), :2]
    figure, axes = new_map(scenario, np.vstack([shown, used_stations]))
    picture.draw_uavs(axes)
    picture.draw_stations(axes)
    picture.draw_devices(axes)
    picture.draw_links(axes)
    picture.draw_blocked_links(axes)
    picture.draw_coverage(axes)
    draw_trails(axes, flown, dict(zip(deployment.uav_ids, picture.colours, strict=False)))
    add_titles(axes, plan)
    add_legend(axes)
    return figure


class _Picture:
    """The layers of the picture. Its servers are the deployment's, then any other base stations."""

    def __init__(self, scenario: Scenario, deployment: Deployment, rows: Ints) -> None:
        self._scenario, self._deployment, self._uavs = scenario, deployment, len(deployment.uav_ids)
        stations = {station.id: station for station in scenario.base_stations}
        self._stations = [stations[name] for name in dict.fromkeys([*deployment.station_ids, *stations])]
        self.devices_xy = scenario.devices.xy[rows]
        self.servers = np.vstack([deployment.positions, *(station.position for station in self._stations)])
        self._heights_m = scenario.airspace.ground.height_m(self.servers)
        self.colours = colours_apart(self.servers[:, :2])

    def draw_uavs(self, axes: Axes) -> None:
        crowded, (low_m, high_m) = self._uavs > MAX_FULL_LABELS, self._scenario.fleet.altitude_m
        style: dict[str, Any] = {"marker": "o" if crowded else QUADCOPTER, "color": INK}
        for row, uav in enumerate(self._deployment.uav_ids):
            (x, y, _), layer = self.servers[row], 6 + row / self._uavs  # each covers the numbers beneath it
            size, colour = 10.5 if crowded else 17, self.colours[row]
            axes.plot(
                x, y, markersize=size, markerfacecolor=colour, markeredgewidth=0.8, zorder=layer, **style
            )
            if crowded:
                number = axes.text(x, y, uav.removeprefix("uav_"), zorder=layer, parse_math=False)
                number.set(color="white", fontsize=5.5, fontweight="bold", ha="center", va="center_baseline")
            else:
                axes.plot(x, y, marker="o", markersize=23, color="white", alpha=0.9, zorder=5.2)
                add_label(axes, uav if low_m == high_m else f"{uav} · {self._heights_m[row]:.0f} m", x, y)
        if self._uavs:
            add_key(axes, "UAV", markersize=11, markerfacecolor="white", **style)

    def draw_stations(self, axes: Axes) -> None:
        crowded = len(self._stations) > MAX_FULL_LABELS
        for station, colour in zip(self._stations, self.colours[self._uavs :], strict=True):
            x, y, _ = station.position
            axes.plot(x, y, marker="^", markersize=8 if crowded else 14, color=INK, mfc=colour, zorder=5.5)
            if not crowded:
                add_label(axes, station.id, x, y)
        if self._stations:
            add_key(axes, "base station", marker="^", markersize=9, markerfacecolor="white", color=INK)

    def draw_devices(self, axes: Axes) -> None:
        home, server, xy = self._deployment.home, self._deployment.server, self.devices_xy
        area = float(np.clip(400 / np.sqrt(max(len(xy), 1)), 3, 36))
        direct, relayed = (server >= 0) & (home == server), (home >= 0) & (home != server)
        if direct.any():
            axes.scatter(
                xy[direct, 0], xy[direct, 1], s=area, c=self.colours[server[direct]], linewidths=0, zorder=4
            )
            label = f"{'direct' if relayed.any() else 'served'} ({direct.sum():,})"
            add_key(axes, label, marker="o", markersize=5, color=PALETTE[0])
        if relayed.any():
            style: dict[str, Any] = {"marker": "D", "edgecolors": INK, "linewidths": area / 45, "zorder": 4}
            axes.scatter(
                xy[relayed, 0], xy[relayed, 1], s=area * 0.8, c=self.colours[server[relayed]], **style
            )
            label = f"relayed ({relayed.sum():,})"
            add_key(axes, label, marker="D", markersize=5, markerfacecolor=PALETTE[0], color=INK)
        draw_unhelped(axes, xy, server == LOCAL, server == UNSERVED, 0.85 * np.sqrt(area))

    def draw_links(self, axes: Axes) -> None:
        """A spoke from each device to its home, and an arrow from each home to a UAV that computes for it."""
        sent = self._deployment.home >= 0
        home, server = self._deployment.home[sent], self._deployment.server[sent]
        if 0 < len(home) <= MAX_SPOKES:
            spokes = np.stack([self.devices_xy[sent], self.servers[home, :2]], axis=1)
            lines = LineCollection(
                list(spokes), colors=self.colours[home], linewidths=0.5, alpha=0.28, zorder=2
            )
            axes.add_collection(lines, autolim=False)
        relays = np.unique(np.column_stack([home, server])[home != server], axis=0)
        for start, end in self.servers[relays, :2]:
            arrow = {
                "arrowstyle": "-|>",
                "color": INK,
                "alpha": 0.6,
                "linewidth": 0.9,
                "shrinkA": 8,
                "shrinkB": 8,
            }
            axes.annotate("", end, start, arrowprops=arrow | {"connectionstyle": "arc3,rad=0.15"}, zorder=5)
        if len(relays):
            add_key(axes, "relay", marker=r"$\rightarrow$", markersize=12, markeredgewidth=0.3, color=INK)

    def draw_blocked_links(self, axes: Axes) -> None:
        """From each unserved device to the nearest UAV, if that is in range but hidden."""
        deployment = self._deployment
        uav = blocked_links(self._scenario, self.devices_xy, ~deployment.served, deployment.positions)
        if 0 < (count := np.sum(uav >= 0)) <= MAX_SPOKES:
            spokes = np.stack([self.devices_xy[uav >= 0], deployment.positions[uav[uav >= 0], :2]], axis=1)
            lines = LineCollection(
                list(spokes), colors=ALERT, linewidths=0.6, linestyles=":", alpha=0.7, zorder=2
            )
            axes.add_collection(lines, autolim=False)
            add_key(axes, f"blocked ({count:,})", linestyle=":", color=ALERT)

    def draw_coverage(self, axes: Axes) -> None:
        """The ground within each server's slant range."""
        scenario = self._scenario
        if scenario.fleet.range_m is None:
            return
        range_m = [scenario.fleet.range_m[1]] * self._uavs + [station.range_m for station in self._stations]
        radii_m = np.sqrt(np.maximum(np.square(range_m) - self._heights_m**2, 0))
        fade = min(1, 3 / np.sqrt(max(len(radii_m), 1)))
        for (x, y, _), radius_m, (*rgb, _) in zip(self.servers, radii_m, self.colours, strict=True):
            face, edge = (*rgb, 0.055 * fade * scenario.airspace.is_open), (*rgb, 0.55 * fade)
            axes.add_patch(Circle((x, y), radius_m, facecolor=face, edgecolor=edge, linewidth=0.8, zorder=1))
        if len(radii_m):
            add_key(axes, "range", marker="o", markersize=11, markerfacecolor="#eef2f7", color="#9db7d5")


def colours_apart(xy: Floats) -> Floats:
    """For each point, the colour whose nearest earlier use is farthest away."""
    nearest_use_m = np.full((len(xy), len(PALETTE)), np.inf)
    chosen = []
    for point, uses_m in zip(xy, nearest_use_m, strict=True):
        chosen.append(colour := int(uses_m.argmax()))
        nearest_use_m[:, colour] = np.minimum(nearest_use_m[:, colour], np.linalg.norm(xy - point, axis=1))
    return PALETTE[chosen]
