"""px4_msgs to and from the package's own types. Only fields that PX4 1.14 to 1.18 all have are used.

Every stamp that is sent stays zero. PX4 then takes the time of arrival, so no clock need agree with it.
"""

import math
import re
from importlib import import_module
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from uavmec_ros.flight.px4.protocol import Command, Estimate, Status
from uavmec_ros.flight.px4.settings import NO_PX4_MSGS
from uavmec_ros.flight.trajectory import Motion
from uavmec_ros.model.errors import UavMecError
from uavmec_ros.nodes.common.topics import Topic

ARMED = 2
SOURCE_SYSTEM, SOURCE_COMPONENT = 254, 191
"""Beside a ground station's 255, as an onboard computer."""


def require_px4_msgs() -> Any:
    try:
        return import_module("px4_msgs.msg")
    except ImportError as error:
        raise UavMecError(f"{NO_PX4_MSGS} ({error})") from None


def topic(prefix: str, name: str, depth: int = 10) -> Topic:
    """The topic `name`, such as `out/vehicle_status`, with the suffix of the installed message's version.

    Best effort and volatile, which is the only QoS that matches every release.
    """
    kind = getattr(require_px4_msgs(), name.partition("/")[2].title().replace("_", ""))
    version = getattr(kind, "MESSAGE_VERSION", 0)
    qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    return Topic(f"{prefix}/fmu/{name}" + (f"_v{version}" if version else ""), kind, qos, qos)


def unversioned(name: str) -> str:
    return re.sub(r"_v\d+$", "", name)


def read_status(message: Any) -> Status:
    return Status(
        system_id=message.system_id,
        component_id=message.component_id,
        armed=message.arming_state == ARMED,
        nav_state=message.nav_state,
        intention=message.nav_state_user_intention,
        preflight_ok=message.pre_flight_checks_pass,
    )


def read_estimate(message: Any) -> Estimate | None:
    """None unless the position is valid and tied to the Earth."""
    valid = message.xy_valid and message.z_valid and message.v_xy_valid and message.v_z_valid
    anchored = message.xy_global and message.z_global
    motion = message.x, message.y, message.z, message.vx, message.vy, message.vz
    origin = message.ref_lat, message.ref_lon, message.ref_alt
    if not (valid and anchored and math.isfinite(sum((*motion, *origin)))):
        return None
    position, velocity = np.array(motion[:3]), np.array(motion[3:])
    return Estimate(position, velocity, *origin, message.z_reset_counter, message.dead_reckoning)


def read_charge(message: Any) -> float:
    """The share of a full battery, or NaN if it is not known."""
    return min(message.remaining, 1.0) if message.connected and message.remaining >= 0 else math.nan


def read_ack(message: Any) -> tuple[int, int] | None:
    """The command's number and the result, unless the ack is for another sender."""
    ours = (message.target_system, message.target_component) == (SOURCE_SYSTEM, SOURCE_COMPONENT)
    return (message.command, message.result) if ours else None


def heartbeat_message() -> Any:
    return require_px4_msgs().OffboardControlMode(position=True)


def setpoint_message(setpoint: Motion) -> Any:
    """What is not to be controlled is NaN: a zero would be a demand."""
    vectors = {name: vector.astype(np.float32) for name, vector in setpoint._asdict().items()}
    unused = {"jerk": np.full(3, np.nan, np.float32), "yaw": math.nan, "yawspeed": math.nan}
    return require_px4_msgs().TrajectorySetpoint(**vectors, **unused)


def command_message(command: Command, status: Status) -> Any:
    """Addressed as the vehicle names itself; PX4 ignores any other address in silence."""
    values = (*command.parameters, *[math.nan] * 7)[:7]
    return require_px4_msgs().VehicleCommand(
        command=command.number,
        **{f"param{index}": value for index, value in enumerate(values, 1)},
        target_system=status.system_id,
        target_component=status.component_id,
        source_system=SOURCE_SYSTEM,
        source_component=SOURCE_COMPONENT,
        from_external=True,
    )
