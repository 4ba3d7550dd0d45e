"""Messages from the package's own types.

rclpy aborts the whole process if an int or a numpy scalar reaches a float field, so every number is
cast here and nowhere else.
"""

import dataclasses
import math
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PoseStamped, Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

import uavmec_ros.msg as msg
from uavmec_ros.codec.decode import FRAME, MISSION_ARRAYS, STATE_POINTS
from uavmec_ros.flight.flight_state import FlightState
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.sim.meter import Service


def positions_message(time_s: float, devices: Devices, departed: Sequence[str] = ()) -> msg.DevicePositions:
    x, y = map(_doubles, devices.xy.T)
    return msg.DevicePositions(
        header=_header(time_s), ids=list(devices.ids), x=x, y=y, departed=list(departed)
    )


def loads_message(time_s: float, devices: Devices) -> msg.TaskLoads:
    """With the fields that every one of the devices has."""
    fields = {
        field: _doubles(values) for field, values in devices.fields.items() if not np.isnan(values).any()
    }
    return msg.TaskLoads(header=_header(time_s), ids=list(devices.ids), **fields)


def plan_message(time_s: float, number: int, plan: Plan) -> msg.Plan:
    deployment = plan.deployment
    return msg.Plan(
        **_about_plan(time_s, number, plan),
        objective=str(plan.objective),
        devices=len(deployment.device_ids),
        served=int(deployment.served.sum()),
        positions=[_xyz(Point, position) for position in deployment.positions],
        associations=associations_message(time_s, number, deployment),
    )


def associations_message(time_s: float, number: int, deployment: Deployment) -> msg.Associations:
    pairs = deployment.assignments().values()
    return msg.Associations(
        header=_header(time_s),
        plan_number=number,
        device_ids=list(deployment.device_ids),
        homes=[home or "" for home, _ in pairs],
        servers=[server or "" for _, server in pairs],
    )


def mission_message(time_s: float, number: int, plan: Plan, start_s: float, slot_s: float) -> msg.Mission:
    mission = plan.mission
    return msg.Mission(
        **_about_plan(time_s, number, plan),
        history=_doubles(np.array(plan.history)),
        start=_stamp(Time, start_s),
        slot_s=float(slot_s),
        slots=mission.paths.shape[1],
        device_ids=list(mission.device_ids),
        served=mission.served.tolist(),
        **{name: _doubles(getattr(mission, name)) for name in MISSION_ARRAYS},
    )


def waypoint_message(time_s: float, position: Floats) -> PoseStamped:
    message = PoseStamped(header=_header(time_s))
    message.pose.position = _xyz(Point, position)
    return message


def trajectory_message(uav_id: str, trajectory: Trajectory) -> MultiDOFJointTrajectory:
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=_xyz(Vector3, position))],
            velocities=[Twist(linear=_xyz(Vector3, velocity))],
            accelerations=[Twist(linear=_xyz(Vector3, acceleration))],
            time_from_start=_stamp(Duration, time_s - trajectory.start_s),
        )
        for time_s, position, velocity, acceleration in zip(
            trajectory.times_s, *trajectory.knots, strict=True
        )
    ]
    return MultiDOFJointTrajectory(header=_header(trajectory.start_s), joint_names=[uav_id], points=points)


def odometry_message(time_s: float, uav_id: str, position: Floats, velocity: Floats) -> Odometry:
    """For a body frame that is level and faces east, so that its twist equals the one in `map`."""
    message = Odometry(header=_header(time_s), child_frame_id=f"{uav_id}/base_link")
    message.pose.pose.position = _xyz(Point, position)
    message.twist.twist.linear = _xyz(Vector3, velocity)
    return message


def contact_message(time_s: float, may_arm: bool) -> msg.Contact:
    return msg.Contact(header=_header(time_s), may_arm=bool(may_arm))


def battery_message(time_s: float, charge: float) -> BatteryState:
    unknown = dict.fromkeys(
        ("voltage", "temperature", "current", "charge", "capacity", "design_capacity"), math.nan
    )
    return BatteryState(header=_header(time_s), percentage=float(charge), present=True, **unknown)


def flight_state_message(time_s: float, uav_ids: Sequence[str], state: FlightState) -> msg.FlightState:
    return msg.FlightState(
        header=_header(time_s),
        plan_number=state.plan_number,
        mode=str(state.mode),
        uav_ids=list(uav_ids),
        states=state.states,
        **{name: [_xyz(Point, point) for point in getattr(state, name)] for name in STATE_POINTS},
    )


def metrics_message(service: Service) -> msg.Metrics:
    fields = {field.name: field.type(getattr(service, field.name)) for field in dataclasses.fields(service)}  # type: ignore[operator]
    return msg.Metrics(header=_header(fields.pop("time_s")), **fields)


def clock_message(time_s: float) -> Clock:
    return Clock(clock=_stamp(Time, time_s))


def diagnostics_message(
    time_s: float,
    node: str,
    state: str,
    problems: Sequence[str],
    values: Mapping[str, object],
    errors: Sequence[str] = (),
) -> DiagnosticArray:
    """A node's status: ERROR if it has `errors`, which come first, and WARN if it has only `problems`."""
    level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
    status = DiagnosticStatus(
        level=DiagnosticStatus.ERROR if errors else level,
        name=node,
        message="; ".join([*errors, *problems]) or state,
        hardware_id="uavmec_ros",
        values=[KeyValue(key=key, value=str(value)) for key, value in {"state": state, **values}.items()],
    )
    return DiagnosticArray(header=_header(time_s), status=[status])


def _about_plan(time_s: float, number: int, plan: Plan) -> dict[str, Any]:
    """The fields that Plan and Mission messages share."""
    return {
        "header": _header(time_s),
        "plan_number": number,
        "planner": plan.planner,
        "seed": int(plan.seed),
        "solve_time_s": float(plan.solve_time_s),
        "score": float(plan.score.value),
        "bound": math.nan if plan.score.bound is None else float(plan.score.bound),
        "uav_ids": list(plan.solution.uav_ids),
    }


def _stamp(kind: Any, time_s: float) -> Any:
    sec, nanosec = divmod(round(float(time_s) * 1e9), 10**9)
    return kind(sec=sec, nanosec=nanosec)


def _header(time_s: float) -> Header:
    return Header(stamp=_stamp(Time, time_s), frame_id=FRAME)


def _xyz(kind: Any, vector: Floats) -> Any:
    return kind(x=float(vector[0]), y=float(vector[1]), z=float(vector[2]))


def _doubles(values: Floats) -> "array[float]":
    return array("d", np.asarray(values, float).tobytes())
