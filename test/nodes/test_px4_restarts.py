"""Ending and restarting the nodes with stand-in PX4 vehicles in the air."""

import signal

import numpy as np
import pytest

from support.files import write_scenario
from support.px4_nodes import LOSS_S, ORIGIN, call, start_autopilots
from uavmec_ros.codec import decode
from uavmec_ros.model.errors import InputError
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.description import OnboardLaunch, SwarmLaunch
from uavmec_ros.nodes.launch.processes import node_command

pytestmark = pytest.mark.usefixtures("px4_msgs_found")
PADS = [[100, 100], [150, 100]]  # not the scenario's


@pytest.fixture
def scenario(tmp_path):
    fleet = {"size": 2, "altitude_m": 4, "range_m": [12, 15]}
    keys = {"fleet": fleet, "task": {"deadline_s": 1}, "origin": ORIGIN}
    return str(write_scenario(tmp_path, "most_served", [[100, 115], [150, 115]], **keys))


def launch(ros, px4_msgs, description):
    """Returns the names of the nodes that it started."""
    nodes = description.nodes(description.check().objective)
    names = {description.node_name(node): node for node in nodes.keys() - {"markers"}}
    for name, node in names.items():
        ros.run(name, [*node_command(node, nodes[node]), "-r", f"__node:={name}"], px4_msgs)
    return list(names)


def test_ctrl_c_names_those_aloft_and_the_next_launch_brings_home_all_that_it_can(ros, px4_msgs, scenario):
    states, odometry = ros.collect(topics.FLIGHT_STATE), ros.collect(topics.ODOM.of("uav_1"))
    start_autopilots(ros, px4_msgs, ("", PADS[0], {}), ("/px4_1", PADS[1], {}))
    options = {"scenario": scenario, "planner": "hold", "vehicles": "px4", "com_of_loss_t": LOSS_S}
    nodes = launch(ros, px4_msgs, SwarmLaunch(**options, arm=True))
    ros.wait(lambda: states and states[-1].states == ["on_station"] * 2)
    for node in nodes:
        ros.processes[node].send_signal(signal.SIGINT)
    assert [ros.processes[node].wait(30) for node in nodes] == [0] * len(nodes)
    assert "in the air: uav_1, uav_2" in ros.log("px4_bridge")
    assert "launch again and call `return_all`" in ros.log("px4_bridge")

    call(ros, "/px4_1/switch_off")
    launch(ros, px4_msgs, SwarmLaunch(**options))
    ros.wait(lambda: states[-1].states == ["holding", "lost"])
    refusal = call(ros, "/arm")
    assert not refusal.success
    assert "uav_2: " in refusal.message
    assert "px4_msgs" not in refusal.message
    reply = call(ros, "/return_all")
    assert reply.message == "returning: uav_1; out of reach, until heard again or reclaimed: uav_2"
    ros.wait(lambda: states[-1].states == ["parked", "lost"])
    np.testing.assert_allclose(decode.read_odometry(odometry[-1])[0][:2], PADS[0], atol=0.5)
    assert not call(ros, "/return_all").success


def test_bridges_on_board_are_armed_from_the_ground_and_one_that_dies_carries_on(ros, px4_msgs, scenario):
    states = ros.collect(topics.FLIGHT_STATE)
    start_autopilots(ros, px4_msgs, ("", PADS[0], {}), ("/second", PADS[1], {}))
    for uav, namespace in (("uav_1", ""), ("uav_2", "second")):
        options = {"uav": uav, "px4_namespaces": namespace, "com_of_loss_t": LOSS_S}
        launch(ros, px4_msgs, OnboardLaunch(scenario=scenario, **options))
    assert "px4_bridge" not in launch(
        ros, px4_msgs, SwarmLaunch(scenario=scenario, planner="hold", vehicles="onboard")
    )
    ros.wait(lambda: str(ros.figure("trajectory", "state")).startswith("ready") and states[-1].plan_number)
    assert [ros.figure(f"px4_bridge_{uav}", uav) for uav in ("uav_1", "uav_2")] == ["parked"] * 2
    assert call(ros, "/arm").success
    ros.wait(lambda: states[-1].states == ["on_station"] * 2)

    bridge = ros.processes["px4_bridge_uav_1"]
    bridge.kill()
    bridge.wait()
    call(ros, "/second/pilot_hold")
    ros.wait(lambda: states[-1].states == ["lost"] * 2)
    ros.run("px4_bridge_uav_1", bridge.args, px4_msgs)
    ros.wait(lambda: states[-1].states[0] != "lost")
    assert states[-1].states[1] == "lost"
    assert call(ros, "/reclaim_all").message == "asked for uav_2 back"
    assert call(ros, "/return_all").success
    ros.wait(lambda: states[-1].states == ["parked"] * 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"uav": "uav_7"}, "uav: .*uav_7"), ({"uav": "uav_1", "arm": True}, "arm: is given on the ground")],
)
def test_a_bridge_on_board_needs_a_uav_of_the_fleet_and_does_not_arm_on_its_own(scenario, arguments, words):
    with pytest.raises(InputError, match=words):
        OnboardLaunch(scenario=scenario, **arguments).check()
