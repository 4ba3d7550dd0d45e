"""A UAV as it truly is: a stand-in autopilot, the error of its estimator, its battery and its links."""

import math
import random

import numpy as np

from uavmec_ros.bench.campaign.autopilot import Autopilot
from uavmec_ros.bench.campaign.links import WIRE, Link
from uavmec_ros.bench.campaign.script import Script
from uavmec_ros.model.arrays import Floats

STEP_S = 0.2
STATUS_STEPS = 2
BATTERY_STEPS = 5
DRIFT = 1 / 3
"""The most that its estimate is off the truth horizontally, as a share of the position error."""


class Aircraft:
    """PX4 is set to land when the battery is down to the reserve.

    Attributes:
        position: The truth, in `map`.
        to_px4, from_px4: The links between its bridge and its autopilot.
        to_bridge, from_bridge: Those between the supervisor and its bridge. One of the pairs is the radio.
    """

    def __init__(self, script: Script, uav: int, pad: Floats, rng: random.Random) -> None:
        scenario = script.scenario
        assert scenario.origin is not None
        self._fleet = scenario.fleet
        self._pad = pad
        self._ground = scenario.airspace.ground
        self._rng = rng
        self._steps = 0
        self._drift_mps = np.zeros(3)
        lat, lon = scenario.origin.to_lat_lon(pad[:2]).tolist()
        self.px4 = Autopilot(lat, lon, system_id=uav + 1)
        self.position = pad.copy()
        self.setpoint_s = -math.inf  # when it was last given one
        self.charge = rng.uniform(0.92, 1)
        self.radio = Link(script.radios[uav], rng), Link(script.radios[uav], rng)
        wire = Link(WIRE, rng), Link(WIRE, rng)
        self.to_bridge, self.from_bridge = self.radio if script.on_board else wire
        self.to_px4, self.from_px4 = wire if script.on_board else self.radio

    def step(self, now_s: float) -> None:
        """Take what the bridge has sent, fly for STEP_S, and report. `now_s` is the end of the step."""
        px4 = self.px4
        for _, output in self.to_px4.receive(now_s - STEP_S):
            if output.setpoint is not None:
                self.setpoint_s = now_s
                px4.hear_setpoint(output.setpoint.position, output.setpoint.velocity)
            if output.command is not None:
                px4.hear_command(output.command.number, output.command.parameters, px4.system_id)
            if output.heartbeat:
                px4.hear_heartbeat()
        status = px4.status()
        px4.step(STEP_S)
        self._steps += 1
        if px4.armed:
            north, east, down = px4.position
            self.position = self._pad + np.array([east, north, -down])
            px4.ground_down_m = self._pad[2] - float(self._ground.elevation_m(self.position))
        px4.offset += self._drift_mps * (STEP_S * (px4.height_m > 1 or not px4.armed))
        if self._steps % BATTERY_STEPS == 0:
            self._step_slowly(BATTERY_STEPS * STEP_S)
            self.from_px4.send(now_s, "battery", self.charge)
        if self._steps % STATUS_STEPS == 0 or px4.status() != status:
            self.from_px4.send(now_s, "status", px4.status())
        self.from_px4.send(now_s, "position", px4.estimate())

    def _step_slowly(self, step_s: float) -> None:
        px4 = self.px4
        if not px4.landed:
            battery = self._fleet.battery
            power_w = battery.power_w(math.hypot(*px4.velocity[:2]), -px4.velocity[2])
            self.charge -= float(power_w) * step_s / battery.capacity_j
            px4.battery_critical |= self.charge < battery.reserve
        bearing = self._rng.uniform(0, 2 * math.pi)
        towards = DRIFT * self._fleet.position_error_m * np.array([math.cos(bearing), math.sin(bearing), 0])
        self._drift_mps = (towards - px4.offset) / 4
