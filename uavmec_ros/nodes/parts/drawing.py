"""The swarm as RViz markers. Each method draws one layer, and sizes follow the size of the area."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from matplotlib.colors import to_rgb
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from uavmec_ros.codec.decode import FRAME
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.ground import GROUND_M
from uavmec_ros.model.site.shapes import wall_triangles
from uavmec_ros.nodes.parts.site_shapes import edges, relief, walls
from uavmec_ros.report.serving import ground_radius_m, uav_coverage_m
from uavmec_ros.report.site import BUILDING, blocked_links
from uavmec_ros.report.style import ALERT, INK, MUTED, PALETTE

CURVE_POINTS = 40


class Drawing:
    """A server's markers have its place among the UAVs and base stations as their id, in each namespace."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._ground = scenario.airspace.ground
        self._unit_m = float(np.ptp(scenario.airspace.bounds, axis=0).max()) / 200
        servers = (*scenario.fleet.ids, *(station.id for station in scenario.base_stations))
        self._ids = {name: i for i, name in enumerate((*servers, "local", None))}
        self._colours: list[Any] = [*(PALETTE[i % len(PALETTE)] for i in range(len(servers))), MUTED, ALERT]

    def ground(self) -> list[Marker]:
        """The area, the relief, the buildings, the no-fly zones as walls, and the base stations."""
        scenario, unit_m = self._scenario, self._unit_m
        airspace, ground = scenario.airspace, self._ground
        markers = [_shape("area", 0, Marker.LINE_LIST, MUTED, unit_m / 2, edges(airspace.area, ground))]
        if not ground.flat:
            markers.append(
                _shape("terrain", 0, Marker.LINE_LIST, MUTED, unit_m / 6, relief(airspace), alpha=0.5)
            )
        if airspace.buildings is not None:
            markers.append(
                _shape("buildings", 0, Marker.TRIANGLE_LIST, BUILDING, 1, walls(airspace.buildings, ground))
            )
        for i, (zone, (floor_m, ceiling_m)) in enumerate(airspace.zones):
            top_m = max(min(ceiling_m, scenario.fleet.top_m), floor_m)
            foot, top = edges(zone, ground, floor_m), edges(zone, ground, top_m)
            markers.append(
                _shape("no_fly", 2 * i, Marker.LINE_LIST, ALERT, unit_m / 2, np.hstack([foot, top]))
            )
            markers.append(
                _shape(
                    "no_fly", 2 * i + 1, Marker.TRIANGLE_LIST, ALERT, 1, wall_triangles(foot, top), alpha=0.15
                )
            )
        for station in scenario.base_stations:
            i, (x, y, z) = self._ids[station.id], station.position
            height_m = float(ground.height_m(np.array(station.position)))
            size_m = (2 * unit_m, 2 * unit_m, max(height_m, unit_m))
            markers.append(self._solid("base_stations", i, Marker.CYLINDER, (x, y, z - height_m / 2), size_m))
            markers += self._around(
                i, station.id, (x, y, z), float(ground_radius_m(station.range_m, height_m))
            )
        return markers

    def pads(self, pads: Floats) -> list[Marker]:
        size_m = np.array([2, 2, 0.1]) * self._unit_m
        return [self._solid("pads", i, Marker.CUBE, pad, size_m) for i, pad in enumerate(pads)]

    def devices(self, devices: Devices, servers: Mapping[str, str | None]) -> list[Marker]:
        """One list of points for each server, which costs half as much as a colour for each point."""
        unserved = self._ids[None]
        ids = np.array([self._ids.get(servers.get(device), unserved) for device in devices.ids], np.intp)
        points = self._ground.beneath(devices.xy)
        size_m = self._unit_m * float(np.clip(30 / np.sqrt(max(len(ids), 1)), 0.6, 2))
        return [
            _shape("devices", i, Marker.SPHERE_LIST, self._colours[i], size_m, points[ids == i])
            for i in np.unique(ids).tolist()
        ]

    def blocked_links(
        self, devices: Devices, servers: Mapping[str, str | None], sites: Mapping[str, Floats]
    ) -> list[Marker]:
        """From each unserved device to the nearest site, if that is in range but hidden."""
        unserved = np.array([servers.get(device) is None for device in devices.ids], bool)
        uavs = np.reshape(list(sites.values()), (-1, 3))
        uav = blocked_links(self._scenario, devices.xy, unserved, uavs)
        if not (uav >= 0).any():
            return []
        lines = np.stack([self._ground.beneath(devices.xy[uav >= 0]), uavs[uav[uav >= 0]]], axis=1)
        return [_shape("blocked_links", 0, Marker.LINE_LIST, ALERT, self._unit_m / 8, lines, alpha=0.5)]

    def uav(self, uav: str, position: Floats, state: str | None) -> list[Marker]:
        i, height_m = self._ids[uav], self._ground.height_m(position)
        radius_m = uav_coverage_m(self._scenario, np.array([height_m]))[0] if height_m >= GROUND_M else 0
        body = self._solid("uavs", i, Marker.SPHERE, position, np.array([3, 3, 1]) * self._unit_m)
        text = f"{uav}\n{state}" if state in ("lost", "blocked") else uav
        return [body, *self._around(i, text, position, radius_m)]

    def waypoints(self, sites: Mapping[str, Floats]) -> list[Marker]:
        size_m = np.full(3, 2 * self._unit_m)
        return [
            self._solid("waypoints", self._ids[uav], Marker.CUBE, site, size_m, alpha=0.35)
            for uav, site in self._known(sites).items()
        ]

    def trajectory(self, uav: str, trajectory: Trajectory) -> list[Marker]:
        times_s = np.linspace(trajectory.start_s, trajectory.end_s, CURVE_POINTS)
        path = trajectory.at(np.union1d(times_s, trajectory.times_s)).position
        return self.paths("trajectories", {uav: path})

    def paths(self, namespace: str, paths: Mapping[str, Floats], alpha: float = 1.0) -> list[Marker]:
        moving = {self._ids[uav]: path for uav, path in self._known(paths).items() if np.ptp(path, 0).any()}
        return [
            _shape(namespace, i, Marker.LINE_STRIP, self._colours[i], self._unit_m / 3, path, alpha)
            for i, path in moving.items()
        ]

    def _known(self, by_uav: Mapping[str, Floats]) -> dict[str, Floats]:
        return {uav: value for uav, value in by_uav.items() if uav in self._ids}

    def _around(self, i: int, text: str, position: Floats | Sequence[float], radius_m: float) -> list[Marker]:
        """A server's label, and the ground that it covers."""
        (x, y, z), unit_m = position, self._unit_m
        label = self._solid("labels", i, Marker.TEXT_VIEW_FACING, (x, y, z + 4 * unit_m), (0, 0, 3 * unit_m))
        label.text, label.color = text, _colour(INK)
        if radius_m <= 0 or not self._ground.flat:
            return [label]
        size_m = (2 * radius_m, 2 * radius_m, unit_m / 20)
        return [label, self._solid("coverage", i, Marker.CYLINDER, (x, y, -unit_m / 2), size_m, alpha=0.12)]

    def _solid(
        self, namespace: str, i: int, kind: int, centre: ArrayLike, size_m: ArrayLike, alpha: float = 1.0
    ) -> Marker:
        marker = _marker(namespace, i, kind, _colour(self._colours[i], alpha), size_m)
        (marker.pose.position,) = _points(centre)
        return marker


def _shape(
    namespace: str, i: int, kind: int, colour: Any, size_m: float, points: Floats, alpha: float = 1.0
) -> Marker:
    line = kind in (Marker.LINE_LIST, Marker.LINE_STRIP)  # RViz warns of a line with more than a width
    marker = _marker(namespace, i, kind, _colour(colour, alpha), (size_m, 0, 0) if line else [size_m] * 3)
    marker.points = _points(points)
    return marker


def _marker(namespace: str, i: int, kind: int, colour: ColorRGBA, size_m: ArrayLike) -> Marker:
    """Its stamp stays zero, which RViz takes for "now" on any clock."""
    marker = Marker(ns=namespace, id=i, type=kind, color=colour)
    marker.header.frame_id = FRAME
    marker.scale.x, marker.scale.y, marker.scale.z = np.asarray(size_m, float).tolist()
    return marker


def _colour(colour: Any, alpha: float = 1.0) -> ColorRGBA:
    r, g, b = map(float, to_rgb(colour))
    return ColorRGBA(r=r, g=g, b=b, a=alpha)


def _points(rows: ArrayLike) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in np.asarray(rows, float).reshape(-1, 3).tolist()]
