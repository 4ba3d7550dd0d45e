"""The px4_bridge node: flies each UAV's trajectory on a PX4 vehicle, and reports its odometry and battery."""

import time
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.px4.offboard import Phase
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.flight.px4.vehicle_group import VehicleGroup
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.settings import setting, text
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import HOW_TO_LAND, SwarmNode
from uavmec_ros.nodes.common.journal import Journal
from uavmec_ros.nodes.common.parameters import Parameters
from uavmec_ros.nodes.common.state_copy import keep_copy
from uavmec_ros.nodes.parts.px4_link import Px4Link

SETPOINT_PERIOD_S = 0.05
TICKS_AN_ODOMETRY = 2
JOURNAL_S = 3600.0
"""A vehicle that an earlier launch left in the air is taken back for this long."""
DISCOVERY_S = 3.0
"""A vehicle that is not heard this soon after the start is no cause for a warning."""


@dataclass(frozen=True, kw_only=True)
class BridgeParameters(Px4Settings):
    uav: str = setting(
        text, "", doc="On board: the one UAV that this bridge flies. Empty for the whole fleet."
    )


class Px4Bridge(SwarmNode):
    """Each vehicle's share of every loop is isolated, so that its exception costs no other a setpoint."""

    def __init__(self) -> None:
        super().__init__("px4_bridge")
        if self.get_parameter("use_sim_time").value:
            raise InputError("must be false: PX4 flies in real time", ("use_sim_time",))
        names = [field.name for field in fields(BridgeParameters)]
        settings = Parameters(self, BridgeParameters(), read_only=names).values
        settings.check_scenario(self.scenario, self.get_parameter("scenario").value, settings.uav)
        prefixes = settings.prefixes(self.scenario.fleet, settings.uav)
        self._on_board = bool(settings.uav)
        self._group = group = VehicleGroup(self.scenario, settings, settings.uav)
        self._journal = Journal(self, settings.uav)
        self._journal.read(lambda entry, same: group.recall(entry, same_launch=same), JOURNAL_S)
        self._noted: object = None  # what was in the journal's last entry
        self._answers = {uav: self.advertise(topics.FOLLOWING.of(uav)) for uav in prefixes}  # before odometry
        self._odometry = {uav: self.advertise(topics.ODOM.of(uav)) for uav in prefixes}
        self._batteries = {uav: self.advertise(topics.BATTERY.of(uav)) for uav in prefixes}
        self._links: dict[str, Px4Link] = {}
        for uav, prefix in prefixes.items():
            self._links[uav] = Px4Link(self, prefix, group.vehicles[uav], partial(self._on_charge, uav))
            self.listen(topics.TRAJECTORY.of(uav), partial(self._on_trajectory, uav))
            self.listen(topics.CONTACT.of(uav), partial(self._on_contact, uav))
            self.serve(f"{uav}/reclaim", partial(self._on_reclaim, uav))
        if not self._on_board:
            self.serve("arm", self._on_arm)
            self.serve("reclaim_all", lambda: group.reclaim_all(self.now_s))
            keep_copy(self)
        self._phases = dict.fromkeys(prefixes, Phase.PARKED)
        self._state = ""
        self._ticks = 0
        self._quiet_until_s = time.monotonic() + DISCOVERY_S
        self.every(SETPOINT_PERIOD_S, self._tick)
        self.every(0.5, self._review)

    def begin_to_stop(self) -> None:
        vehicles = self._group.vehicles
        for vehicle in vehicles.values():
            vehicle.halt(self.now_s)
        statuses = {
            uav: vehicle.telemetry.status
            for uav, vehicle in vehicles.items()
            if vehicle.phase is not Phase.LANDING
        }
        if armed := [uav for uav, status in statuses.items() if status is not None and status.armed]:
            self.get_logger().warning(
                f"stopping with vehicles in the air: {', '.join(armed)}. They brake, and PX4 holds them. "
                + HOW_TO_LAND
            )

    def may_stop(self) -> bool:
        return not any(vehicle.is_moving(self.now_s) for vehicle in self._group.vehicles.values())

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
        for uav, link in self._links.items():
            with self.isolate(uav):
                link.receive()
        now_s = self.now_s
        with self.isolate("arm"):  # a reclaimed vehicle may be in the air before the group is cleared
            self._group.clear_if_ready(now_s)
        outputs = {}
        for uav in self._links:
            with self.isolate(uav):
                outputs[uav] = self._group.step(uav, now_s)
        with self.isolate("journal"):
            self._write_journal()
        for uav, output in outputs.items():
            with self.isolate(uav):
                self._links[uav].send(output)
                self._send_answer(uav)
                self._log_phase(uav)
        self._ticks += 1
        if self._ticks % TICKS_AN_ODOMETRY == 0:
            self._send_odometry()

    def _write_journal(self) -> None:
        group = self._group
        noted = group.cleared, [vehicle.phase for vehicle in group.vehicles.values()]
        if noted != self._noted or self._journal.refresh_due:
            self._noted = noted
            self._journal.write(group.memory())

    def _send_answer(self, uav: str) -> None:
        guidance = self._group.vehicles[uav].guidance
        if guidance is not None and (answer := guidance.answer()) is not None:
            self._answers[uav].publish(encode.trajectory_message(uav, answer))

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
        ready = (
            "ready: waiting for `arm` on the ground"
            if self._on_board
            else "ready: call the service `arm` to fly"
        )
        waiting = "waiting for the vehicles" if problems else ready
        state = "cleared to arm" if group.cleared else waiting
        if state != self._state:
            self._state = state
            self.get_logger().info(state)
        if time.monotonic() > self._quiet_until_s:
            alone = [uav for uav, vehicle in group.vehicles.items() if vehicle.landing_alone]
            landings = [f"{uav}: cut off and low on charge, so it lands by itself" for uav in alone]
            self.report("vehicles", problems + landings)
        error_m = self.scenario.fleet.position_error_m
        if group.unevenness_m(self.now_s) > error_m:
            self.warn("pads", [f"their altitudes differ by over {error_m:g} m, which vertical gaps may lack"])

    def _diagnose_links(self) -> None:
        vehicles = self._group.vehicles
        messages_match = any(each.telemetry.status and each.telemetry.frame for each in vehicles.values())
        for uav, link in self._links.items():
            vehicle = vehicles[uav]
            vehicle.link_fault = "its link could not be checked"  # stands if the check raises
            with self.isolate(uav):
                vehicle.link_fault = link.diagnose(messages_match)

    def _on_trajectory(self, uav: str, message: Any) -> None:
        supervised = bool(self._answers[uav].get_subscription_count())
        self._group.follow(uav, self.now_s, decode.read_trajectory(message), supervised=supervised)

    def _on_contact(self, uav: str, message: Any) -> None:
        self._group.hear_contact(uav, self.now_s, message.may_arm)

    def _on_charge(self, uav: str, charge: float) -> None:
        self._group.vehicles[uav].telemetry.charge = charge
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
