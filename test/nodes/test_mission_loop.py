"""A mission through the whole loop, over DDS."""

import numpy as np

from support.files import write_scenario
from support.scenarios import tiny
from uavmec_ros.codec import decode
from uavmec_ros.msg import Mission
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.description import SwarmLaunch

SLOTS = {"duration_s": 30, "slot_s": 1, "capacitance": 1e-28}
FLEET = {"max_speed_mps": 10, "max_accel_mps2": 3, "altitude_m": 30, "pads": [[280, 300], [320, 300]]}


def test_the_sims_count_equals_the_plans(ros):
    xy = tiny("deadline_mission", 8).devices.xy
    path = write_scenario(
        ros.folder, "deadline_mission", xy, fleet=FLEET, task={"task_bits": 35e6}, mission=SLOTS
    )
    missions, metrics = ros.collect(topics.MISSION), ros.collect(topics.METRICS)
    odometry = ros.collect(topics.ODOM.of("uav_1"))
    ros.launch(SwarmLaunch(scenario=str(path), planner="sca", time_scale=15))

    ros.wait(lambda: metrics and metrics[-1].window_s == 30, timeout_s=200)
    (mission,) = missions
    assert set(ros.processes) == {"trajectory", "sim", "markers"}
    assert 0 < metrics[-1].served == mission.score == sum(mission.served) < 8
    assert mission.history
    assert any(pair.key == "round" for status in ros.statuses("trajectory") for pair in status.values)

    start_s = decode.seconds(mission.start)
    assert abs(decode.seconds(metrics[-1].header.stamp) - (start_s + 30)) < 0.1
    at_start = min(odometry, key=lambda message: abs(decode.seconds(message.header.stamp) - start_s + 1))
    np.testing.assert_allclose(decode.read_odometry(at_start)[0], [280, 300, 30], atol=2)
    ros.wait(lambda: ros.figure("trajectory", "state") == "waiting for new demand")
    ros.wait(lambda: odometry[-1].pose.pose.position.z < 0.5)


def test_the_sim_skips_a_malformed_mission(ros):
    sim = ros.start("sim", write_scenario(ros.folder, "deadline_mission", [[1, 1]], mission=SLOTS))
    ros.publisher(topics.MISSION).publish(Mission(slots=30, slot_s=1.0, uav_ids=["uav_1"]))
    ros.wait_for_warning("sim", "paths has 0 entries for 1 x 30 x 3")
    assert sim.poll() is None
