"""The trajectory and sim nodes, each on its own."""

import math
import time

import numpy as np
from geometry_msgs.msg import Point
from trajectory_msgs.msg import MultiDOFJointTrajectory

from support.files import write_scenario
from uavmec_ros.codec import decode, encode
from uavmec_ros.msg import Associations, Plan
from uavmec_ros.nodes.common import topics


def test_the_trajectory_starts_where_the_vehicle_stands_and_bad_plans_are_skipped(ros):
    trajectories = ros.collect(topics.TRAJECTORY.of("uav_1"))
    node = ros.start("trajectory", write_scenario(ros.folder, "most_served", fleet={"size": 1}))
    plans, site = ros.publisher(topics.PLAN), Point(x=100.0, y=100.0, z=50.0)
    for words, plan in {
        "unknown UAV ids: uav_9": Plan(uav_ids=["uav_9"], positions=[site]),
        "positions has 0 entries for 1 uav_ids": Plan(uav_ids=["uav_1"]),
        "a position is not finite": Plan(uav_ids=["uav_1"], positions=[Point(x=math.nan)]),
        "uav_1 leaves the airspace": Plan(uav_ids=["uav_1"], positions=[Point(x=-50.0, z=50.0)]),
        "no odometry yet, so no trajectory: uav_1": Plan(uav_ids=["uav_1"], positions=[site]),
    }.items():
        plans.publish(plan)
        ros.wait_for_warning("trajectory", words)
    assert not trajectories

    standing = np.array([20.0, 30.0, 0.0])
    ros.stream(
        topics.ODOM.of("uav_1"), lambda: encode.odometry_message(time.time(), "uav_1", standing, np.zeros(3))
    )
    trajectory = decode.read_trajectory(ros.wait(lambda: trajectories)[0])
    np.testing.assert_allclose(trajectory.knots.position[[0, -1]], [standing, [100, 100, 50]], atol=1e-6)
    assert node.poll() is None


def test_the_sim_reports_what_it_cannot_use_and_serves_nobody_from_the_ground(ros):
    metrics = ros.collect(topics.METRICS)
    node = ros.start("sim", write_scenario(ros.folder, "most_served", [[300, 300]], task={"deadline_s": 1}))
    volatile = ros.publisher(topics.TRAJECTORY.of("uav_2"), topics.STREAM)
    ros.wait_for_warning("sim", "uav_2/trajectory: cannot hear a publisher whose QoS is incompatible")
    assert volatile.get_subscription_count() == 0

    ros.publisher(topics.TRAJECTORY.of("uav_1")).publish(MultiDOFJointTrajectory())
    ros.wait_for_warning("sim", "uav_1/trajectory: skipped a message: it needs points")

    claim = Associations(plan_number=4, device_ids=["d1", "d2"], homes=["uav_1"] * 2, servers=["uav_1"] * 2)
    ros.publisher(topics.ASSOCIATIONS).publish(claim)
    ros.wait_for_warning("sim", "unknown ids: d2")
    ros.wait(lambda: metrics and metrics[-1].plan_number == 4)
    assert (metrics[-1].devices, metrics[-1].served, metrics[-1].deadline_misses) == (1, 0, 1)
    assert node.poll() is None
