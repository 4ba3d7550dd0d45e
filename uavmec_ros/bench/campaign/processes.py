"""The trajectory node and the bridge, with the campaign's links in place of ROS. Either can be killed."""

import json
import math

import numpy as np

from uavmec_ros.bench.campaign.aircraft import Aircraft
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.memory import Memory
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.flight.px4.vehicle_group import VehicleGroup
from uavmec_ros.flight.steady_clock import SteadyClock
from uavmec_ros.flight.supervisor import CONTACT_S, LEAD_S, FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.scenario import Scenario


class Process:
    """Runs on a computer whose system clock reads `system_s` at time 0, until that is stepped."""

    def __init__(self, scenario: Scenario, aircraft: dict[int, Aircraft], system_s: float) -> None:
        self.scenario = scenario
        self.aircraft = aircraft
        self.system_s = system_s
        self.down_until_s: float | None = 0.0
        self.may_arm = True  # whether the operator allows that in this launch
        self._same_launch = False
        self._journal: str | None = None
        self._clock = SteadyClock()

    def kill(self, until_s: float, *, relaunch: bool = False) -> None:
        if self.down_until_s is None:
            self._same_launch = True
        self._same_launch &= not relaunch
        self.down_until_s = max(until_s, self.down_until_s or 0)

    def step(self, time_s: float) -> None:
        if self.down_until_s is not None and time_s >= self.down_until_s:
            self.down_until_s = None
            self._clock = SteadyClock()
            self._start(time_s)
        if self.down_until_s is None:
            self._run(time_s, self._clock.read(self.system_s + time_s, time_s))
        else:
            self._drop_messages(time_s)

    def _start(self, time_s: float) -> None:
        raise NotImplementedError

    def _run(self, time_s: float, now_s: float) -> None:
        """`time_s` is the campaign's, and `now_s` the process's own."""
        raise NotImplementedError

    def _drop_messages(self, time_s: float) -> None:
        raise NotImplementedError


class Supervisor(Process):
    """Attributes:
    state: The latest that it has published, if it is running.
    """

    state: FlightState | None = None

    def _start(self, time_s: float) -> None:
        self.tracker = Tracker(self.scenario)
        self.supervisor = FlightSupervisor(self.scenario, self.tracker)
        self.supervisor.may_take_off = self.may_arm
        self._contact_s = -math.inf
        if self._journal is not None:
            self.supervisor.recall(Memory.from_json(json.loads(self._journal)), same_launch=self._same_launch)
        for uav, aircraft in self.aircraft.items():
            self.supervisor.handshakes[uav].answers = True
            aircraft.to_bridge.new_sender()
            aircraft.from_bridge.new_receiver(time_s)

    def _run(self, time_s: float, now_s: float) -> None:
        supervisor = self.supervisor
        self.tracker.tick(now_s)
        for uav, aircraft in self.aircraft.items():
            for topic, message in aircraft.from_bridge.receive(time_s):
                if topic == "odom":
                    self.tracker.update(uav, *message)
                elif topic == "battery":
                    self.tracker.report_charge(uav, message)
                else:
                    supervisor.handshakes[uav].hear(message)
        outgoing = supervisor.steer(now_s, LEAD_S)
        state = supervisor.state()
        if supervisor.in_control and (outgoing or not state.same_as(self.state)):
            self._journal = json.dumps(supervisor.memory().to_json())
        self.state = state
        for uav, trajectory in outgoing.items():
            self.aircraft[uav].to_bridge.send(time_s, "trajectory", trajectory, latched=True)
        if now_s - self._contact_s >= CONTACT_S:
            self._contact_s = now_s
            for uav in np.flatnonzero(supervisor.in_contact).tolist():
                self.aircraft[uav].to_bridge.send(time_s, "contact", supervisor.may_take_off)

    def _drop_messages(self, time_s: float) -> None:
        self.state = None
        for aircraft in self.aircraft.values():
            aircraft.from_bridge.receive(time_s)


class Bridge(Process):
    """For one UAV on board, or for all of them on the ground."""

    def _start(self, time_s: float) -> None:
        ids = self.scenario.fleet.ids
        self._ids = {uav: ids[uav] for uav in self.aircraft}
        only = ids[next(iter(self.aircraft))] if len(self.aircraft) == 1 else ""
        self.group = VehicleGroup(self.scenario, Px4Settings(arm=self.may_arm), only)
        self._phases: list[object] = []
        if self._journal is not None:
            self.group.recall(json.loads(self._journal), same_launch=self._same_launch)
        for aircraft in self.aircraft.values():
            aircraft.from_bridge.new_sender()
            aircraft.to_bridge.new_receiver(time_s)

    def _run(self, time_s: float, now_s: float) -> None:
        group = self.group
        self.now_s = now_s
        for uav, aircraft in self.aircraft.items():
            self._receive(self._ids[uav], aircraft, time_s)
        group.clear_if_ready(now_s)
        for uav, aircraft in self.aircraft.items():
            name = self._ids[uav]
            vehicle = group.vehicles[name]
            aircraft.to_px4.send(time_s, "output", group.step(name, now_s))
            if vehicle.guidance is not None and (answer := vehicle.guidance.answer()) is not None:
                aircraft.from_bridge.send(time_s, "following", answer, latched=True)
            if (frame := group.offered(name, now_s)) is not None:
                odometry = frame.position, frame.velocity, vehicle.telemetry.position_s
                aircraft.from_bridge.send(time_s, "odom", odometry)
        phases: list[object] = [group.cleared, *(vehicle.phase for vehicle in group.vehicles.values())]
        if phases != self._phases:
            self._phases = phases
            self._journal = json.dumps(group.memory())

    def _receive(self, name: str, aircraft: Aircraft, time_s: float) -> None:
        vehicle = self.group.vehicles[name]
        for topic, message in aircraft.from_px4.receive(time_s):
            if topic == "position":
                vehicle.telemetry.hear_position(self.now_s, message)
            elif topic == "status":
                vehicle.hear_status(self.now_s, message)
            else:
                vehicle.telemetry.charge = message
                aircraft.from_bridge.send(time_s, "battery", message)
        for topic, message in aircraft.to_bridge.receive(time_s):
            if topic == "contact":
                self.group.hear_contact(name, self.now_s, may_arm=message)
            else:
                self.group.follow(name, self.now_s, message, supervised=True)

    def _drop_messages(self, time_s: float) -> None:
        for aircraft in self.aircraft.values():
            aircraft.from_px4.receive(time_s)
            aircraft.to_bridge.receive(time_s)
