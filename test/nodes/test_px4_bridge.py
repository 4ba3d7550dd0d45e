"""The bridge over DDS, against stand-in autopilots and a px4_msgs of the tests' own."""

import re
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from support import broken_nodes
from support.files import write_scenario
from support.px4_nodes import LOSS_S, ORIGIN, call, start_autopilots
from support.reference import ROOT
from uavmec_ros.bench.firmware import sitl
from uavmec_ros.codec import decode, encode
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.flight.legs import fly_through
from uavmec_ros.flight.trajectory import SPOOL_UP_S
from uavmec_ros.model.errors import InputError, UavMecError
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.description import SwarmLaunch
from uavmec_ros.nodes.launch.processes import node_command
from uavmec_ros.nodes.parts import px4_convert


@pytest.mark.usefixtures("px4_msgs_found")
def test_the_loop_waits_for_the_operator_serves_loses_a_vehicle_to_its_pilot_and_lands(ros, px4_msgs):
    pads = {"uav_1": [100, 100], "uav_2": [150, 100]}  # not the scenario's
    fleet = {"size": 2, "altitude_m": 4, "range_m": [12, 15]}
    faults = [{"at_s": 1, "kind": "devices_silent"}, {"at_s": 1, "kind": "uav_silent", "target": "uav_1"}]
    keys = {"fleet": fleet, "task": {"deadline_s": 1}, "origin": ORIGIN, "faults": faults}
    path = write_scenario(ros.folder, "most_served", [[100, 104], [150, 104]], **keys)
    plans, states, metrics, clock = map(
        ros.collect, (topics.PLAN, topics.FLIGHT_STATE, topics.METRICS, topics.CLOCK)
    )
    odometry, batteries = ros.collect(topics.ODOM.of("uav_1")), ros.collect(topics.BATTERY.of("uav_1"))
    trajectories, copies = ros.collect(topics.TRAJECTORY.of("uav_1")), ros.collect(topics.FLIGHT_STATE_COPY)
    start_autopilots(
        ros,
        px4_msgs,
        ("", pads["uav_1"], {"system_id": 9, "volatile": True}),
        ("/px4_1", pads["uav_2"], {"system_id": 4, "losing": 1}),
    )
    launch = SwarmLaunch(scenario=str(path), planner="hold", vehicles="px4", com_of_loss_t=LOSS_S)
    for name, parameters in launch.nodes(launch.check().objective).items():
        ros.run(name, node_command(name, parameters), px4_msgs)

    ros.wait(lambda: plans and batteries and str(ros.figure("px4_bridge", "state")).startswith("ready"))
    assert (odometry, trajectories, ros.figure("px4_bridge", "uav_1")) == ([], [], "parked")
    assert batteries[-1].percentage == pytest.approx(0.95)

    assert call(ros, "/arm").success
    ros.wait(lambda: metrics and metrics[-1].served == 2 and states[-1].states == ["on_station"] * 2)
    np.testing.assert_allclose([[pad.x, pad.y] for pad in states[-1].pads], list(pads.values()), atol=0.01)
    assert decode.seconds(metrics[-1].header.stamp) > decode.seconds(plans[0].header.stamp)

    call(ros, "/px4_1/pilot_hold")
    assert call(ros, "/return_all").success
    ros.wait_for_warning("px4_bridge", "uav_2: released, because it was switched to Hold")
    ros.wait(
        lambda: states[-1].states == ["parked", "lost"] and ros.figure("px4_bridge", "uav_1") == "parked"
    )
    np.testing.assert_allclose(decode.read_odometry(odometry[-1])[0], [100, 100, 0], atol=1)
    assert call(ros, "/uav_1/reclaim").message == "it is parked, not released"
    assert call(ros, "/uav_2/reclaim").success
    ros.wait(lambda: states[-1].states[1] == "returning")

    assert "fault" not in ros.log("autopilots")
    assert not clock
    keepers = ros.probe.get_publishers_info_by_topic(topics.FLIGHT_STATE_COPY.name)
    assert copies
    assert "px4_bridge" in [keeper.node_name for keeper in keepers]


def test_each_broken_link_is_named_with_its_cause_and_nothing_is_cleared_to_arm(ros, px4_msgs):
    start_autopilots(
        ros,
        px4_msgs,
        ("/twins", [100, 100], {}),
        ("/twins", [150, 100], {}),
        ("/older", [200, 100], {"suffix": ""}),
        ("/garbled", [250, 100], {"mute": True}),
    )
    path = write_scenario(ros.folder, "most_served", fleet={"size": 4}, origin=ORIGIN)
    ros.start("px4_bridge", path, px4_msgs, px4_namespaces="twins,older,garbled,absent", arm=True)
    causes = [
        "uav_1: several vehicles publish /twins/fmu/out/vehicle_status_v7",
        "uav_2: it publishes /older/fmu/out/vehicle_status, not /older/fmu/out/vehicle_status_v7",
        "uav_3: /garbled/fmu/out/vehicle_status_v7 has a publisher but no data",
        "uav_4: nothing publishes /absent/fmu/out/vehicle_status_v7; check the agent",
    ]
    for cause in causes:
        ros.wait_for_warning("px4_bridge", cause)
    assert "UXRCE_DDS_SYNCT" in ros.log("px4_bridge")
    reply = call(ros, "/arm")
    assert not reply.success
    assert all(cause in reply.message for cause in causes)
    assert ros.figure("px4_bridge", "state") == "waiting for the vehicles"


def test_an_exception_for_one_vehicle_stops_no_setpoint_of_another(ros, px4_msgs):
    pads = {f"uav_{number}": np.array([50.0 * number, 100, 0]) for number in (1, 2, 3, 4)}
    start_autopilots(ros, px4_msgs, *((f"/px4_{uav}", pad[:2], {}) for uav, pad in pads.items()))
    path = write_scenario(ros.folder, "most_served", fleet={"size": 4}, origin=ORIGIN)
    settings = {"px4_namespaces": ",".join(f"px4_{uav}" for uav in pads), "com_of_loss_t": LOSS_S}
    bridge = ros.run("px4_bridge", broken_nodes.command("px4_bridge", path, arm=True, **settings), px4_msgs)
    publishers = {uav: ros.publisher(topics.TRAJECTORY.of(uav)) for uav in pads}
    odometry = {uav: ros.collect(topics.ODOM.of(uav)) for uav in pads}

    def send(uav, lead_s, *offsets):
        flight = fly_through(load_scenario(path).fleet, time.time() + lead_s, pads[uav] + offsets)
        publishers[uav].publish(encode.trajectory_message(uav, flight))

    def is_at(uav, offset):
        return np.linalg.norm(decode.read_odometry(odometry[uav][-1])[0] - pads[uav] - offset) < 1

    ros.wait(lambda: all(odometry.values()))
    for uav in pads:
        send(uav, SPOOL_UP_S, [0, 0, 0], [0, 0, 4])
    ros.wait(lambda: all(is_at(uav, [0, 0, 4]) for uav in pads))

    assert call(ros, "/break").success
    send("uav_4", 0.5, [0, 0, 4], [0, 20, 4])
    ros.wait(lambda: is_at("uav_4", [0, 20, 4]))
    for uav in ("uav_1", "uav_2", "uav_3"):
        ros.wait_for_error("px4_bridge", f"{uav}: failed with")
        in_failsafe = re.compile(f"{uav}: (it is in failsafe|interrupted)")
        ros.wait(lambda in_failsafe=in_failsafe: in_failsafe.search(ros.log("px4_bridge")))
    assert ros.figure("px4_bridge", "uav_4") == "flying"
    log = ros.log("px4_bridge")
    assert all(f", in {function}\n" in log for function in ("bug", "setpoint_message", "publish"))
    assert "uav_4: failed" not in log
    assert bridge.poll() is None


MISSION = {"objective": "deadline_mission", "mission": {"duration_s": 30, "slot_s": 1, "capacitance": 1e-28}}


@pytest.mark.usefixtures("px4_msgs_found")
@pytest.mark.parametrize(
    ("keys", "arguments", "words"),
    [
        ({}, {"time_scale": 2}, "time_scale: must be 1"),
        ({"origin": None}, {}, "scenario.yaml: origin: is required"),
        ({"fleet": {"max_speed_mps": 15}}, {}, "scenario.yaml: fleet.max_speed_mps: 15 is more .* allows 12"),
        ({"fleet": {"max_climb_mps": 4}}, {}, "fleet.max_climb_mps"),
        ({}, {"mpc_z_vel_max_dn": 1}, "fleet.max_descent_mps"),
        ({}, {"mpc_tiltmax_air": 10}, "fleet.max_accel_mps2: 3 is more"),
        (MISSION, {}, "fleet.max_accel_mps2: is required"),
        ({}, {"px4_namespaces": "a,b"}, "has 2 entries for 3 UAVs"),
        ({}, {"px4_namespaces": "a,/a/,b"}, "'/a' is repeated"),
        ({}, {"px4_namespaces": "a,b,3c"}, "'/3c' is not a ROS namespace"),
    ],
)
def test_what_px4_cannot_fly_is_refused_before_any_node_starts(tmp_path, keys, arguments, words):
    keys = {"objective": "most_served", "origin": ORIGIN, **keys}
    path = write_scenario(tmp_path, **{key: value for key, value in keys.items() if value})
    with pytest.raises(InputError, match=words):
        SwarmLaunch(scenario=str(path), vehicles="px4", **arguments).check()


@pytest.mark.usefixtures("px4_msgs_found")
def test_without_devices_in_the_scenario_no_sim_is_started(tmp_path):
    launch = SwarmLaunch(scenario=str(write_scenario(tmp_path, "most_served", origin=ORIGIN)), vehicles="px4")
    nodes = launch.nodes(launch.check().objective)
    assert "sim" not in nodes
    assert nodes["px4_bridge"]["arm"] is False
    assert not any(parameters.get("use_sim_time") for parameters in nodes.values())


def test_without_px4_msgs_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    for name in ("px4_msgs", "px4_msgs.msg"):
        monkeypatch.setitem(sys.modules, name, None)
    launch = SwarmLaunch(scenario=str(write_scenario(tmp_path, "most_served", origin=ORIGIN)), vehicles="px4")
    for attempt in (launch.check, px4_convert.require_px4_msgs):
        with pytest.raises(UavMecError, match=r"github\.com/PX4/px4_msgs that matches your firmware"):
            attempt()


def test_an_estimate_or_a_charge_that_px4_does_not_vouch_for_is_not_used():
    flags = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid", "xy_global", "z_global")
    numbers = ("x", "y", "z", "vx", "vy", "vz", "ref_lat", "ref_lon", "ref_alt", "z_reset_counter")
    good = dict.fromkeys(flags, True) | dict.fromkeys(numbers, 1) | {"dead_reckoning": False}
    assert px4_convert.read_estimate(SimpleNamespace(**good))
    assert px4_convert.read_estimate(SimpleNamespace(**good | {"dead_reckoning": True})).dead_reckoning
    for flaw in [{"ref_lat": np.nan}, *({flag: False} for flag in flags)]:
        assert px4_convert.read_estimate(SimpleNamespace(**good | flaw)) is None
    for connected, remaining in ((True, -1.0), (False, 0.0)):
        assert np.isnan(px4_convert.read_charge(SimpleNamespace(connected=connected, remaining=remaining)))


def test_a_failsafe_flag_that_is_only_a_warning_leaves_the_vehicle_in_offboard():
    modes = {"nav_state": 14, "nav_state_user_intention": 14, "failsafe": True}
    rest = {"system_id": 1, "component_id": 1, "arming_state": 2, "pre_flight_checks_pass": True}
    assert px4_convert.read_status(SimpleNamespace(**modes, **rest)).in_offboard


def test_the_manual_names_what_sends_a_vehicle_home_and_what_keeps_its_agent_alive():
    manual = (ROOT / "docs" / "px4.md").read_text()
    returns = ["NAV_RCL_ACT", "COM_FLTT_LOW_ACT", "NAV_DLL_ACT", "GF_ACTION", "COM_FLT_TIME_MAX"]
    named = [*returns, *sitl.PARAMETERS, "UXRCE_DDS_SYNCT", "/dev/shm"]
    assert [name for name in named if f"`{name}`" not in manual] == []
