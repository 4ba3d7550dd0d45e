"""Follow the swarm's topics, and keep its markers up to date layer by layer."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from uavmec_ros.codec import decode
from uavmec_ros.dispatch.demand import DEVICE_TIMEOUT_S, Demand
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.silence import SilenceClock
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import DEVICE_FIELDS, Devices
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.parts.drawing import Drawing
from uavmec_ros.report.serving import mission_servers

MOVED_M = 0.05
"""A hovering UAV that strays by less than this is not drawn again."""


class Scene:
    """A message only marks its layer as due, so one that is soon replaced is never drawn."""

    def __init__(self, node: SwarmNode) -> None:
        scenario = node.scenario
        self._node, self._drawing = node, Drawing(scenario)
        self._layers: dict[str, list[Marker]] = {}
        self._due: dict[str, Callable[[], list[Marker]]] = {
            "ground": self._drawing.ground,
            "pads": lambda: self._drawing.pads(lay_out_pads(scenario)),
        }
        # With a default for every field, a device is shown whether or not its load is known.
        loaded = dataclasses.replace(scenario, device_defaults=dict.fromkeys(DEVICE_FIELDS, 1.0))
        self._demand, self._silence = Demand(loaded), SilenceClock()
        self._devices = Devices.at([])
        self._servers: dict[str, str | None] = {}
        self._servers_shown = self._servers
        self._positions: dict[str, Floats] = {}
        self._sites: Mapping[str, Floats] = {}
        self._states: dict[str, str] = {}

        node.listen(topics.POSITIONS, self._on_positions)
        node.listen(topics.FLIGHT_STATE, self._on_flight_state)
        if not scenario.objective.hovers:
            node.listen(topics.MISSION, self._on_mission)
        else:
            node.listen(topics.PLAN, self._on_plan)
            node.listen(topics.ASSOCIATIONS, self._on_associations)
        for uav in scenario.fleet.ids:
            node.listen(topics.ODOM.of(uav), partial(self._on_odometry, uav))
            node.listen(topics.TRAJECTORY.of(uav), partial(self._on_trajectory, uav))

    def check_devices(self) -> None:
        """Mark the devices as due if any has come, gone, moved or changed its server."""
        self._demand.expire(self._silence.time_s, DEVICE_TIMEOUT_S)
        before, self._devices = self._devices, self._demand.devices()
        same = before.ids == self._devices.ids and np.array_equal(before.xy, self._devices.xy)
        if not same or self._servers != self._servers_shown:
            self._servers_shown = self._servers
            self._due["devices"] = partial(self._drawing.devices, self._devices, self._servers)
            self._redraw_blocked_links()

    def changes(self) -> list[Marker]:
        """Draw the layers that are due. Returns their markers, and a deletion for each that has gone."""
        changes = []
        while self._due:
            layer, draw = self._due.popitem()
            old = self._layers.get(layer, [])
            with self._node.isolate(layer):
                self._layers[layer] = draw()
            new = self._layers.get(layer, [])
            kept = {(marker.ns, marker.id) for marker in new}
            changes += new + [
                Marker(header=marker.header, ns=marker.ns, id=marker.id, action=Marker.DELETE)
                for marker in old
                if (marker.ns, marker.id) not in kept
            ]
        return changes

    def everything(self) -> list[Marker]:
        """A clean slate, and then every layer."""
        self.changes()
        slate = Marker(action=Marker.DELETEALL)
        slate.header.frame_id = decode.FRAME
        return [slate, *(marker for layer in self._layers.values() for marker in layer)]

    def _on_positions(self, message: Any) -> None:
        ids, xy = decode.read_positions(message, self._node.scenario.origin)
        now_s = self._silence.hear(self._node.stopwatch.waited_s, DEVICE_TIMEOUT_S)
        self._demand.locate(ids, xy, now_s)  # the planner reports bad devices
        self._demand.remove(message.departed, now_s)

    def _on_associations(self, message: Any) -> None:
        self._servers = {device: pair[1] for device, pair in decode.read_associations(message).items()}

    def _on_plan(self, message: Any) -> None:
        self._sites = decode.read_sites(message)
        self._due["waypoints"] = partial(self._drawing.waypoints, self._sites)
        self._redraw_blocked_links()

    def _redraw_blocked_links(self) -> None:
        self._due["blocked_links"] = partial(
            self._drawing.blocked_links, self._devices, self._servers, self._sites
        )

    def _on_mission(self, message: Any) -> None:
        mission = decode.read_mission(message, self._node.scenario.mission_slots)[0].mission
        names = (*mission.uav_ids, "local", None)  # LOCAL and UNSERVED index from the end
        servers = (names[row] for row in mission_servers(mission))
        self._servers = dict(zip(mission.device_ids, servers, strict=True))
        paths = dict(zip(mission.uav_ids, mission.paths, strict=True))
        self._due["mission"] = partial(self._drawing.paths, "mission", paths, alpha=0.4)

    def _on_trajectory(self, uav: str, message: Any) -> None:
        trajectory = decode.read_trajectory(message)
        self._due[f"{uav}/trajectory"] = partial(self._drawing.trajectory, uav, trajectory)

    def _on_flight_state(self, message: Any) -> None:
        fleet = self._node.scenario.fleet
        state = decode.read_flight_state(message, fleet)
        self._states = dict(zip(fleet.ids, state.states, strict=True))
        self._due["pads"] = partial(self._drawing.pads, state.pads)
        for uav in self._positions:
            self._redraw(uav)

    def _on_odometry(self, uav: str, message: Any) -> None:
        position, _ = decode.read_odometry(message)
        if uav not in self._positions or np.abs(position - self._positions[uav]).max() > MOVED_M:
            self._positions[uav] = position
            self._redraw(uav)

    def _redraw(self, uav: str) -> None:
        self._due[uav] = partial(self._drawing.uav, uav, self._positions[uav], self._states.get(uav))
