"""Stand-in autopilots on DDS, speaking the test's own px4_msgs.

usage: python -m support.px4_vehicles '[{"namespace": "/px4_1", "lat": 47.4, "lon": 8.5, ...}, ...]'

A message that real firmware would mishandle is printed as a fault. `<namespace>/pilot_hold` takes over,
and `<namespace>/switch_off` silences it, but leaves its topics, as an agent does.
"""

import json
import math
import sys
import time
from contextlib import suppress

import numpy as np
import rclpy
from px4_msgs import msg
from rclpy.executors import ExternalShutdownException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from std_srvs.srv import Trigger

from support.px4_autopilot import HOLD, Autopilot
from uavmec_ros.flight.px4.protocol import OFFBOARD

VOLATILE = qos_profile_sensor_data
LATCHED = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
VALID = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid", "xy_global", "z_global")


class Vehicle:
    def __init__(self, node, namespace, suffix="_v7", mute=False, volatile=False, **autopilot):
        self.px4, self._stepped_s = Autopilot(**autopilot), time.monotonic()
        outputs = {
            msg.VehicleStatus: f"vehicle_status{suffix}",
            msg.VehicleLocalPosition: "vehicle_local_position",
            msg.VehicleCommandAck: "vehicle_command_ack",
            msg.VehicleLandDetected: "vehicle_land_detected",
            msg.BatteryStatus: "battery_status",
        }
        self._publishers = {
            kind: node.create_publisher(
                kind, f"{namespace}/fmu/out/{name}", VOLATILE if volatile else LATCHED
            )
            for kind, name in outputs.items()
        }
        for kind, name, callback in (
            (msg.OffboardControlMode, "offboard_control_mode", self._on_heartbeat),
            (msg.TrajectorySetpoint, "trajectory_setpoint", self._on_setpoint),
            (msg.VehicleCommand, "vehicle_command", self._on_command),
        ):
            node.create_subscription(kind, f"{namespace}/fmu/in/{name}", callback, VOLATILE)
        node.create_service(Trigger, f"{namespace}/pilot_hold", self._on_pilot)
        if not mute:
            timer = node.create_timer(0.1, self._tick)
            node.create_service(Trigger, f"{namespace}/switch_off", lambda _, reply: timer.cancel() or reply)

    def _publish(self, message):
        self._publishers[type(message)].publish(message)

    def _tick(self):
        px4, now_s = self.px4, time.monotonic()
        px4.step(min(now_s - self._stepped_s, 0.5))
        self._stepped_s, status, estimate = now_s, px4.status(), px4.estimate()
        self._publish(
            msg.VehicleStatus(
                system_id=status.system_id,
                component_id=status.component_id,
                arming_state=2 if status.armed else 1,
                nav_state=status.nav_state,
                nav_state_user_intention=status.intention,
                pre_flight_checks_pass=status.preflight_ok,
            )
        )
        names = ("x", "y", "z", "vx", "vy", "vz", "ref_lat", "ref_lon", "ref_alt")
        values = map(float, (*estimate.position, *estimate.velocity, *px4.ref))
        self._publish(
            msg.VehicleLocalPosition(**dict(zip(names, values, strict=True)), **dict.fromkeys(VALID, True))
        )
        self._publish(msg.VehicleLandDetected(landed=bool(px4.landed)))
        self._publish(msg.BatteryStatus(connected=True, remaining=0.95))

    def _on_heartbeat(self, message):
        expect(message.timestamp == 0 and message.position, message)
        self.px4.hear_heartbeat()

    def _on_setpoint(self, message):
        used = np.isfinite([message.position, message.velocity, message.acceleration]).all()
        unused = all(map(math.isnan, (*message.jerk, message.yaw, message.yawspeed)))
        expect(message.timestamp == 0 and used and unused, message)
        if self.px4.intention == OFFBOARD:  # some are on their way as the mode changes
            self.px4.hear_setpoint(message.position, message.velocity)

    def _on_command(self, message):
        expect(message.timestamp == 0 and message.from_external and message.source_component < 1000, message)
        expect((message.target_system, message.target_component) == (self.px4.system_id, 1), message)
        result = self.px4.hear_command(
            message.command, (message.param1, message.param2), message.target_system
        )
        if result is not None:
            sender = {"target_system": message.source_system, "target_component": message.source_component}
            self._publish(msg.VehicleCommandAck(command=message.command, result=result, **sender))

    def _on_pilot(self, _, response):
        self.px4.switch_to(HOLD)
        return response


def expect(condition, message):
    if not condition:
        print(f"fault: {message}", flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("autopilots")
    vehicles = [Vehicle(node, **options) for options in json.loads(sys.argv[1])]
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
