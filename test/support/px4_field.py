"""A bridge's logic wired to stand-in autopilots, on a clock of the test's own."""

import json

import numpy as np

from support.px4_autopilot import Autopilot
from support.scenarios import tiny
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.px4.protocol import OFFBOARD, Output
from uavmec_ros.flight.px4.settings import Px4Settings
from uavmec_ros.flight.px4.vehicle_group import VehicleGroup
from uavmec_ros.flight.trajectory import SPOOL_UP_S
from uavmec_ros.model.site.geodesy import Origin

ORIGIN = Origin(lat=47.4, lon=8.5)
STEP_S = 0.1
PAD, SITE = np.array([100.0, 100, 0]), np.array([130.0, 120, 10])
ARM, SET_MODE, LAND_HERE = 400, 176, 21


class Field:
    """A group wired to its autopilots. The short names are those of the first vehicle."""

    def __init__(self, pads=(PAD,), arm=True, acks=True):
        self.scenario = tiny(
            "most_served", fleet={"size": len(pads)}, no_fly=[(200, 0, 220, 300)], origin=ORIGIN
        )
        self.group = VehicleGroup(self.scenario, Px4Settings(arm=arm))
        self.autopilots = {
            uav: Autopilot(*ORIGIN.to_lat_lon(pad[:2]), 490 + pad[2], system_id=7 + index)
            for index, (uav, pad) in enumerate(zip(self.scenario.fleet.ids, pads, strict=True))
        }
        self.px4, self.vehicle = self.autopilots["uav_1"], self.group.vehicles["uav_1"]
        self.now_s, self.acks, self.sent = 0.0, acks, []
        self.uplink = self.downlink = self.running = True
        self.run(0.3)

    @property
    def position(self):
        """The truth, in `map`."""
        return PAD + self.px4.position[[1, 0, 2]] * [1, 1, -1]

    @property
    def problems(self):
        return "; ".join(self.group.problems(self.now_s))

    @property
    def offered(self):
        frames = {uav: self.group.offered(uav, self.now_s) for uav in self.autopilots}
        return {uav: frame for uav, frame in frames.items() if frame is not None}

    def send(self, *points, lead_s=SPOOL_UP_S, uav="uav_1"):
        trajectory = fly_through(self.scenario.fleet, self.now_s + lead_s, np.array(points, float))
        self.group.follow(uav, self.now_s, trajectory)
        return trajectory

    def take_off(self, **options):
        return self.send(PAD, [*PAD[:2], SITE[2]], SITE, **options)

    def fly(self, trajectory):
        """Returns the worst tracking error."""
        errors_m = []
        while self.now_s < trajectory.end_s + 3:
            self.step()
            errors_m.append(np.linalg.norm(self.position - trajectory.at(self.now_s).position))
        return max(errors_m)

    def run(self, duration_s):
        for _ in range(round(duration_s / STEP_S)):
            self.step()

    def step(self):
        self.now_s += STEP_S
        for uav, px4 in self.autopilots.items():
            px4.step(STEP_S)
            if self.downlink:
                vehicle = self.group.vehicles[uav]
                vehicle.hear_status(self.now_s, px4.status())
                vehicle.telemetry.hear_position(self.now_s, px4.estimate())
                vehicle.telemetry.landed = self.acks and px4.landed
        if self.running:
            self.group.clear_if_ready(self.now_s)
            outputs = {uav: self.group.step(uav, self.now_s) for uav in self.autopilots}
            self.sent.append(outputs["uav_1"])
            for uav, output in outputs.items() if self.uplink else ():
                self._deliver(self.group.vehicles[uav], self.autopilots[uav], output)

    def _deliver(self, vehicle, px4, output):
        if output.heartbeat:
            px4.hear_heartbeat()
        if output.setpoint is not None:
            px4.hear_setpoint(*output.setpoint[:2])
        if (command := output.command) is not None:
            result = px4.hear_command(command.number, command.parameters, vehicle.telemetry.status.system_id)
            if result is not None and self.acks:
                vehicle.hear_ack(command.number, result)

    def restart_bridge(self, down_s=2, same_launch=True):
        memory = json.loads(json.dumps(self.group.memory()))
        self.running = False
        self.run(down_s)
        self.group = VehicleGroup(self.scenario, Px4Settings())
        self.group.recall(memory, same_launch=same_launch)
        self.vehicle, self.running = self.group.vehicles["uav_1"], True

    def assert_released(self, words):
        assert f"uav_1: released, because {words}" in self.problems
        self.sent.clear()
        self.run(10)
        assert set(self.sent) == {Output()}
        assert "uav_1" not in self.offered
        assert not (self.px4.armed and self.px4.nav_state == OFFBOARD)
