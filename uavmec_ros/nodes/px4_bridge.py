"""The px4_bridge node: flies each UAV's trajectory on a PX4 vehicle, and reports its odometry and battery."""

import dataclasses
import time
from functools import partial
from typing import Any

from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.px4.offboard import Phase
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.flight.px4.vehicle_group import VehicleGroup
from uavmec_ros.model.errors import InputError
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import SwarmNode
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.state_copy import keep_copy
from uavmec_ros.nodes.parts.px4_link import Px4Link

SETPOINT_PERIOD_S = 0.05
ODOMETRY_PERIOD_S = 0.1
DISCOVERY_S = 3.0
"""A vehicle that is not heard this soon after the start is no cause for a warning."""


class Px4Bridge(SwarmNode):
    """Each vehicle's share of every loop is isolated, so that its exception costs no other a setpoint."""

    def __init__(self) -> None:
        super().__init__("px4_bridge")
        if self.get_parameter("use_sim_time").value:
            raise InputError("must be false: PX4 flies in real time", ("use_sim_time",))
        names = [field.name for field in dataclasses.fields(Px4Settings)]
        settings = Parameters(self, Px4Settings(), read_only=names).values
        settings.check_scenario(self.scenario, self.get_parameter("scenario").value)
        fleet = self.scenario.fleet
        self._group = VehicleGroup(self.scenario, settings)
        self._odometry = {uav: self.advertise(topics.ODOM.of(uav)) for uav in fleet.ids}
        self._batteries = {uav: self.advertise(topics.BATTERY.of(uav)) for uav in fleet.ids}
        self._links: dict[str, Px4Link] = {}
        for uav, prefix in zip(fleet.ids, settings.prefixes(fleet), strict=True):
            self._links[uav] = Px4Link(
                self, uav, prefix, self._group.vehicles[uav], partial(self._on_charge, uav)
            )
            self.listen(topics.TRAJECTORY.of(uav), partial(self._on_trajectory, uav))
            self.serve(f"{uav}/reclaim", partial(self._on_reclaim, uav))
        self.serve("arm", self._on_arm)
        keep_copy(self)
        self._phases = dict.fromkeys(fleet.ids, Phase.PARKED)
        self._state = ""
        self._quiet_until_s = time.monotonic() + DISCOVERY_S
        self.every(SETPOINT_PERIOD_S, self._tick)
        self.every(ODOMETRY_PERIOD_S, self._send_odometry)
        self.every(0.5, self._review)

    def status(self) -> tuple[str, dict[str, object]]:
        figures: dict[str, object] = {}
        for uav, vehicle in self._group.vehicles.items():
            figures[uav] = vehicle.phase
            with self.isolate(uav):
                if vehicle.telemetry.frame is not None:
                    position = vehicle.telemetry.frame.position
                    figures[f"{uav}/position"] = "{:.1f} {:.1f} {:.1f}".format(*position)
        return self._state, figures

    def _tick(self) -> None:
        now_s = self.now_s
        with self.isolate("arm"):  # a reclaimed vehicle may be in the air before the group is cleared
            self._group.clear_if_ready(now_s)
        for uav, link in self._links.items():
            with self.isolate(uav):
                link.send(self._group.step(uav, now_s))
                self._log_phase(uav)

    def _log_phase(self, uav: str) -> None:
        phase = self._group.vehicles[uav].phase
        if phase is not self._phases[uav]:
            self._phases[uav] = phase
            self.get_logger().info(f"{uav}: {phase}")

    def _send_odometry(self) -> None:
        for uav, publisher in self._odometry.items():
            with self.isolate(uav):
                frame = self._group.offered(uav, self.now_s)
                if frame is not None:
                    heard_s = self._group.vehicles[uav].telemetry.position_s
                    publisher.publish(encode.odometry_message(heard_s, uav, frame.position, frame.velocity))

    def _review(self) -> None:
        group = self._group
        self._diagnose_links()
        problems = group.problems(self.now_s)
        waiting = "waiting for the vehicles" if problems else "ready: call the service `arm` to fly"
        state = "cleared to arm" if group.cleared else waiting
        if state != self._state:
            self._state = state
            self.get_logger().info(state)
        if time.monotonic() > self._quiet_until_s:
            self.warn("vehicles", problems)
        error_m = self.scenario.fleet.position_error_m
        if group.unevenness_m(self.now_s) > error_m:
            self.warn("pads", [f"their altitudes differ by over {error_m:g} m, which vertical gaps may lack"])

    def _diagnose_links(self) -> None:
        for uav, link in self._links.items():
            vehicle = self._group.vehicles[uav]
            vehicle.link_fault = "its link could not be checked"  # stands if the check raises
            with self.isolate(uav):
                vehicle.link_fault = link.diagnose()

    def _on_trajectory(self, uav: str, message: Any) -> None:
        self._group.vehicles[uav].guidance.follow(self.now_s, decode.read_trajectory(message))

    def _on_charge(self, uav: str, charge: float) -> None:
        self._batteries[uav].publish(encode.battery_message(self.now_s, charge))

    def _on_arm(self) -> str:
        self._diagnose_links()
        self._group.clear(self.now_s)
        return "each UAV will arm when it is due to take off"

    def _on_reclaim(self, uav: str) -> str:
        self._group.vehicles[uav].reclaim(self.now_s)
        return f"taking {uav} back"


def make_node() -> SwarmNode:
    return Px4Bridge()
