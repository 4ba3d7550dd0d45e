"""Lost UAVs, killed nodes and the operator's orders, over DDS."""

import sys

import numpy as np
from std_srvs.srv import Trigger

from support.files import write_scenario
from uavmec_ros.codec import decode
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.description import SwarmLaunch

CROWDS = [[150 + i, 200] for i in range(30)] + [[450 + i, 400] for i in range(30)]


def order(ros, name):
    assert ros.call(Trigger, f"/{name}", Trigger.Request()).success


def kill_and_restart(ros, node):
    ros.processes[node].kill()
    ros.processes[node].wait()
    ros.run(node, ros.processes[node].args)


def test_orders_are_obeyed_and_outlast_a_restart(ros):
    path = write_scenario(ros.folder, "most_served", CROWDS, fleet={"size": 2})
    plans, states, metrics = (
        ros.collect(topic) for topic in (topics.PLAN, topics.FLIGHT_STATE, topics.METRICS)
    )
    ros.launch(SwarmLaunch(scenario=str(path), planner="hold", time_scale=20))
    ros.wait(lambda: metrics and metrics[-1].served == 60)

    copies = ros.collect(topics.FLIGHT_STATE_COPY)
    ros.wait(lambda: copies and copies[-1].states == ["on_station"] * 2)
    kill_and_restart(ros, "planner")
    ros.wait(lambda: plans[-1].plan_number == 2)
    assert plans[-1].positions == plans[0].positions
    order(ros, "replan")
    ros.wait(lambda: plans[-1].plan_number == 3)
    order(ros, "hold")
    ros.wait(lambda: states[-1].states == ["holding"] * 2)
    ros.wait(lambda: copies[-1].mode == "holding")

    heard = len(states)
    kill_and_restart(ros, "trajectory")
    ros.wait(lambda: len(states) > heard)
    assert states[-1].mode == "holding"

    order(ros, "return_all")
    ros.wait(lambda: states[-1].states == ["parked"] * 2 and metrics[-1].uavs_airborne == 0)
    order(ros, "resume")
    ros.wait(lambda: metrics[-1].served == 60)


def test_both_planning_nodes_are_killed_and_the_swarm_serves_on(ros):
    faults = [
        {"at_s": 100, "kind": "node_killed", "target": "planner"},
        {"at_s": 100, "kind": "node_killed", "target": "trajectory"},
    ]
    path = write_scenario(ros.folder, "most_served", CROWDS, fleet={"size": 2}, faults=faults)
    plans, metrics = ros.collect(topics.PLAN), ros.collect(topics.METRICS)
    options = ["--planner", "hold", "--time-scale", "20", "--duration", "2000"]
    ros.run("uavmec", [sys.executable, "-P", "-m", "uavmec_ros.cli", "sim", path, *options])
    ros.wait(lambda: ros.log("uavmec").count("starting it again") == 2 and len(plans) == 2)
    ros.diagnostics.clear()
    ros.wait(lambda: ros.figure("trajectory", "on_station") == "2")

    assert (plans[1].plan_number, plans[1].uav_ids) == (2, plans[0].uav_ids)
    assert plans[1].positions == plans[0].positions
    assert {message.served for message in metrics if decode.seconds(message.header.stamp) >= 100} == {60}


def test_a_lost_uav_is_replaced_and_kept_clear_of(ros):
    fleet = {"size": 2, "spares": 1, "pads": [[150, 150], [400, 100]]}
    faults = [{"at_s": 80, "kind": "uav_silent", "target": "uav_1"}]
    path = write_scenario(ros.folder, "most_served", CROWDS[:30], fleet=fleet, faults=faults)
    plans, metrics = ros.collect(topics.PLAN), ros.collect(topics.METRICS)
    lost, spare = (ros.collect(topics.ODOM.of(uav)) for uav in ("uav_1", "uav_2"))
    ros.launch(SwarmLaunch(scenario=str(path), planner="hold", time_scale=15))

    ros.wait(lambda: plans and plans[-1].uav_ids == ["uav_2"])
    ros.wait_for_warning("trajectory", "lost, and given a wide berth: uav_1")
    number = plans[-1].plan_number
    ros.wait(lambda: metrics[-1].plan_number >= number and metrics[-1].served == 30)
    assert plans[0].uav_ids == ["uav_1"]
    track = np.array([decode.read_odometry(message)[0] for message in spare])
    assert np.linalg.norm(track - decode.read_odometry(lost[-1])[0], axis=1).min() >= 10
