"""Round trips through real serialisation, which is where a wrong scalar type aborts the process."""

import dataclasses
import math

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from support.scenarios import HOVERING, tiny
from uavmec_ros import Devices, InputError, solve
from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.msg import DevicePositions
from uavmec_ros.sim.meter import Service


def wire(message):
    return deserialize_message(serialize_message(message), type(message))


def test_devices():
    devices = Devices.at([[1, 2], [3, 4]], task_bits=[5, 6], deadline_s=[1, math.nan])
    ids, xy = decode.read_positions(wire(encode.positions_message(1, devices)), None)
    assert (ids, xy.tolist()) == (["d1", "d2"], [[1, 2], [3, 4]])
    ids, fields = decode.read_loads(wire(encode.loads_message(1, devices)))
    assert {name: values.tolist() for name, values in fields.items()} == {"task_bits": [5, 6]}


@pytest.mark.parametrize("objective", HOVERING)
def test_plan(objective):
    scenario = tiny(objective, 8)
    plan = solve(scenario)
    back = decode.read_plan(wire(encode.plan_message(1, 3, plan)), scenario)
    assert (back.planner, back.score) == (plan.planner, plan.score)
    assert back.solution.assignments() == plan.solution.assignments()
    np.testing.assert_array_equal(back.solution.positions, plan.solution.positions)


def test_trajectory():
    trajectory = fly_through(
        tiny("most_served").fleet, 1.7e9, np.array([[0, 0, 0], [0, 0, 50], [90, 7, 50.0]])
    )
    back = decode.read_trajectory(wire(encode.trajectory_message("uav_1", trajectory)))
    times = np.linspace(trajectory.start_s, trajectory.end_s, 50)
    np.testing.assert_allclose(back.at(times).position, trajectory.at(times).position, atol=1e-4)


@pytest.mark.parametrize("kind", [int, np.int64, np.float32])
def test_ints_and_numpy_scalars_reach_float_fields(kind):
    vector = [kind(1), kind(2), kind(3)]
    position, velocity = decode.read_odometry(wire(encode.odometry_message(kind(4), "uav_1", vector, vector)))
    assert position.tolist() == velocity.tolist() == [1, 2, 3]
    assert wire(encode.waypoint_message(kind(4), vector)).pose.position.z == 3
    service = Service(**{field.name: kind(2) for field in dataclasses.fields(Service)})
    assert decode.read_metrics(wire(encode.metrics_message(service))) == service


def test_a_twist_in_the_body_frame_is_turned_into_the_map():
    message = encode.odometry_message(1, "uav_1", np.zeros(3), np.array([2, 0, 0]))
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = math.sqrt(0.5)  # facing north
    np.testing.assert_allclose(decode.read_odometry(message)[1], [0, 2, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"lat": [1.0], "lon": [1.0]}, "need an `origin`"), ({"lat": [1.0], "x": [1.0]}, "both")],
)
def test_positions_that_cannot_be_placed(fields, words):
    with pytest.raises(InputError, match=words):
        decode.read_positions(DevicePositions(ids=["a"], **fields), None)


def test_another_frame_is_refused():
    message = DevicePositions()
    message.header.frame_id = "odom"
    with pytest.raises(InputError, match="its frame is 'odom', not 'map'"):
        decode.read_positions(message, None)


def test_mission():
    scenario = tiny("deadline_mission", 4)
    plan = solve(scenario, "greedy_deadline")
    back, start_s = decode.read_mission(wire(encode.mission_message(1, 3, plan, 42.5, 1)), scenario.mission)
    assert (start_s, back.score, back.history) == (42.5, plan.score, plan.history)
    np.testing.assert_equal(dataclasses.asdict(back.solution), dataclasses.asdict(plan.solution))
