"""An exception in a node is logged with its traceback, shown as an error, and stops nothing else."""

import os
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from std_srvs.srv import Trigger

from support import broken_nodes
from support.files import write_scenario
from uavmec_ros.codec import decode, encode
from uavmec_ros.msg import DevicePositions, Plan
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.health import ERROR_S, TRACEBACK_S, Health


def start_broken(ros, function, **parameters):
    scenario = write_scenario(ros.folder, "most_served", [[300, 300]], fleet={"size": 2})
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
    name = function if function in ("trajectory", "sim") else "broken"
    return ros.run(name, broken_nodes.command(function, scenario, **parameters), {"PYTHONPATH": path})


def test_a_timer_that_keeps_failing_is_an_error_with_one_traceback(ros):
    start_broken(ros, "everything")
    ros.wait(lambda: int(ros.figure("broken", "failures") or 0) > 50)
    assert ros.statuses("broken")[-1].level == DiagnosticStatus.ERROR
    assert ros.statuses("broken")[-1].message.startswith("timer: failed with KeyError: 'tick ")
    assert ros.log("broken").count("Traceback") == 1
    assert 'raise KeyError(f"tick' in ros.log("broken")


def test_a_subscription_a_service_and_a_parameter_may_all_fail_and_the_node_lives(ros):
    node = start_broken(ros, "everything")
    ros.stream(topics.POSITIONS, DevicePositions)
    ros.wait_for_error("broken", "devices/positions: failed with ZeroDivisionError: a planted bug")

    reply = ros.call(Trigger, "/service", Trigger.Request())
    assert not reply.success
    assert "a planted bug" in reply.message
    ros.wait_for_error("broken", "service: failed with ZeroDivisionError")

    client = ros.probe.create_client(SetParameters, "/broken/set_parameters")
    ros.wait(client.service_is_ready)
    client.call_async(SetParameters.Request(parameters=[Parameter("knob", value=2.0).to_parameter_msg()]))
    ros.wait_for_error("broken", "callback: failed with ZeroDivisionError")
    assert ros.log("broken").count(", in bug\n") == 3
    assert node.poll() is None


def test_an_error_is_reported_even_with_no_status_and_no_clock(ros):
    start_broken(ros, "status", use_sim_time=True)
    ros.wait_for_error("broken", "status: failed with ZeroDivisionError")


def test_text_that_is_not_utf8_is_no_error(ros):
    node = ros.start("planner", write_scenario(ros.folder, "most_served"), planner="hold")
    good = serialize_message(DevicePositions(ids=["XXXX"], x=[1.0], y=[1.0]))
    ros.stream(topics.POSITIONS, lambda: good.replace(b"XXXX", b"\xff\xfe\xff\xfe"))
    ros.wait(lambda: ros.figure("planner", "devices") == "1")
    assert ros.statuses("planner")[-1].level != DiagnosticStatus.ERROR
    assert "Traceback" not in ros.log("planner")
    assert node.poll() is None


def test_a_trajectory_that_cannot_be_sent_holds_up_no_other_and_is_sent_later(ros):
    received = {uav: ros.collect(topics.TRAJECTORY.of(uav)) for uav in ("uav_1", "uav_2")}
    start_broken(ros, "trajectory")
    sites = [Point(x=x, y=100.0, z=50.0) for x in (100.0, 200.0)]
    ros.publisher(topics.PLAN).publish(Plan(uav_ids=list(received), positions=sites))
    for uav, site in zip(received, sites, strict=True):
        pad = np.array([site.x, site.y, 0])
        ros.stream(
            topics.ODOM.of(uav),
            lambda uav=uav, pad=pad: encode.odometry_message(time.time(), uav, pad, np.zeros(3)),
        )
    ros.wait(lambda: received["uav_2"])
    ros.wait_for_error("trajectory", "uav_1: failed with ZeroDivisionError")
    late = decode.read_trajectory(ros.wait(lambda: received["uav_1"])[0])
    np.testing.assert_allclose(late.goal, [100, 100, 50], atol=1e-6)


def test_the_sim_reports_the_other_vehicles_when_one_fails(ros):
    odometry = ros.collect(topics.ODOM.of("uav_2"))
    start_broken(ros, "sim")
    ros.wait_for_error("sim", "uav_1: failed with")
    ros.wait(lambda: len(odometry) > 3)


def test_a_recurring_exception_is_logged_again_with_its_count_and_clears_when_it_stops():
    log = []
    health = Health(SimpleNamespace(error=log.append))
    for now_s in (0.0, 1.0, TRACEBACK_S - 1, TRACEBACK_S):
        try:
            raise ValueError(f"at {now_s:g} s,\non two lines")
        except ValueError as error:
            health.fail(now_s, "uav_1", error)
    assert ["(4 times so far)" in entry for entry in log] == [False, True]
    assert all("Traceback" in entry for entry in log)
    assert health.errors(TRACEBACK_S + 1) == ["uav_1: failed with ValueError: at 60 s, on two lines"]
    assert health.errors(TRACEBACK_S + ERROR_S) == []
