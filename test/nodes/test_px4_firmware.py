"""The whole loop on PX4's own firmware, in simulation. docs/px4.md says what it needs.

Run with `-s` to see the tracking error and the closest approach.
"""

import os
import time
from contextlib import closing, suppress
from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from std_srvs.srv import Trigger

from support.ros import Ros
from uavmec_ros import Devices
from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.px4.protocol import MODES
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.site.ground import GROUND_M
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.description import SwarmLaunch
from uavmec_ros.nodes.parts import px4_convert

LAUNCH = SwarmLaunch(scenario=str(Path(__file__).parents[2] / "config/px4_field.yaml"), vehicles="px4")
PREFIXES = {"uav_1": "", "uav_2": "/px4_1", "uav_3": "/px4_2"}
DISCOVERY_S = 15


def simulated_autopilots():
    """How many PX4 processes share our network. This test arms what it finds, so that must be these."""
    count = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            named_px4 = (process / "comm").read_text() == "px4\n"
            count += named_px4 and (process / "ns/net").samefile("/proc/self/ns/net")
    return count


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """In the vehicles' domain, not a private one."""
    if simulated_autopilots() < len(PREFIXES):
        pytest.skip("needs three PX4 SITL vehicles running on this machine; see docs/px4.md")
    pytest.importorskip("px4_msgs.msg", reason="needs the px4_msgs of the running firmware")
    discovery = "ROS_AUTOMATIC_DISCOVERY_RANGE"
    monkeypatch.setenv(discovery, os.environ.get(discovery, "LOCALHOST"))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    with closing(Ros(tmp_path)) as ros:
        yield ros


@pytest.fixture
def statuses(ros):
    heard = {uav: ros.collect(px4_convert.topic(ns, "out/vehicle_status")) for uav, ns in PREFIXES.items()}
    until_s = time.monotonic() + DISCOVERY_S
    ros.wait(lambda: all(heard.values()) or time.monotonic() > until_s)
    if not all(heard.values()):
        pytest.skip("the PX4 SITL vehicles are not reachable over DDS; see docs/px4.md")
    return heard


def track(odometry):
    times_s = np.array([decode.seconds(message.header.stamp) for message in odometry])
    return times_s, np.array([decode.read_odometry(message)[0] for message in odometry])


def collect_flights(ros, uav):
    """A list that grows with the UAV's trajectories, each from the moment at which it arrived."""
    flights, topic = [], topics.TRAJECTORY.of(uav)

    def on_trajectory(message):
        flights.append(decode.read_trajectory(message).since(time.time()))

    ros.probe.create_subscription(topic.type, topic.name, on_trajectory, topic.requested)
    return flights


def tracking_errors_m(odometry, trajectories):
    """From each odometry message to the setpoint of that moment, while that is in the air."""
    times_s, positions = track(odometry)
    setpoints = reduce(Trajectory.then, trajectories).at(times_s).position
    return np.linalg.norm(positions - setpoints, axis=1)[setpoints[:, 2] >= GROUND_M]


def slowest_pace(odometry):
    """Simulated seconds a wall second, in the worst 3 s of flight: distance covered over distance due."""
    times_s, positions = track(odometry)
    speeds = np.linalg.norm([decode.read_odometry(message)[1] for message in odometry], axis=1)
    steps_s = np.diff(times_s)
    steps_m = np.linalg.norm(np.diff(positions, axis=0), axis=1), speeds[1:] * steps_s
    covered_m, due_m = (np.convolve(each * (steps_s < 3), np.ones(30), "valid") for each in steps_m)
    return (covered_m[due_m > 6] / due_m[due_m > 6]).min()


def closest_approach_m(odometry):
    gaps_m = []
    for (times_s, positions), (other_s, others) in combinations(map(track, odometry), 2):
        at_those_times = np.column_stack([np.interp(times_s, other_s, axis) for axis in others.T])
        gaps_m.append(np.linalg.norm(positions - at_those_times, axis=1).min())
    return min(gaps_m)


@pytest.mark.timeout(900)
def test_three_px4_vehicles_serve_move_survive_a_take_over_land_and_fly_again(ros, statuses):
    plans, states, metrics = map(ros.collect, (topics.PLAN, topics.FLIGHT_STATE, topics.METRICS))
    odometry = {uav: ros.collect(topics.ODOM.of(uav)) for uav in PREFIXES}
    trajectories = {uav: collect_flights(ros, uav) for uav in PREFIXES}
    commands = {
        uav: ros.publisher(px4_convert.topic(ns, "in/vehicle_command")) for uav, ns in PREFIXES.items()
    }

    def order(name):
        reply = ros.call(Trigger, f"/{name}", Trigger.Request())
        assert reply.success, reply.message

    def status(uav):
        return px4_convert.read_status(statuses[uav][-1])

    def position(uav):
        return decode.read_odometry(odometry[uav][-1])[0]

    def on_station():
        sites = decode.read_sites(plans[-1])
        return len(sites) == 3 and all(np.linalg.norm(position(uav) - sites[uav]) < 2 for uav in sites)

    def parked(uavs):
        return all(ros.figure("px4_bridge", uav) == "parked" and not status(uav).armed for uav in uavs)

    ros.launch(LAUNCH)
    ros.wait(lambda: plans and str(ros.figure("px4_bridge", "state")).startswith("ready"))
    assert parked(PREFIXES)
    assert not any(trajectories.values())

    order("arm")
    ros.wait(lambda: all(odometry.values()))
    ros.wait(lambda: on_station() and metrics and metrics[-1].served == 15)

    first = decode.read_sites(plans[-1])
    newcomers = Devices.at([[-50 + i, 80] for i in range(10)])
    ros.stream(topics.POSITIONS, lambda: encode.positions_message(time.time(), newcomers))
    ros.wait(lambda: plans[-1].devices == 25)
    order("replan")
    ros.wait(lambda: plans[-1].served >= 20 and on_station())
    assert max(np.linalg.norm(position(uav) - site) for uav, site in first.items()) > 10

    to_hold = {"command": 176, "param1": 1.0, "param2": 4.0, "param3": 3.0, "from_external": True}
    hold = px4_convert.require_px4_msgs().VehicleCommand(target_system=status("uav_3").system_id, **to_hold)
    pilot = ros.probe.create_timer(0.5, lambda: commands["uav_3"].publish(hold))
    ros.wait(lambda: status("uav_3").mode == "Hold")
    pilot.cancel()
    held_from = len(statuses["uav_3"])
    ros.wait_for_warning("px4_bridge", "uav_3: released, because it was switched to Hold")
    ros.wait(lambda: states[-1].states[2] == "lost" and "uav_3" not in plans[-1].uav_ids)

    order("return_all")
    ros.wait(lambda: parked(["uav_1", "uav_2"]))
    assert {MODES[message.nav_state] for message in statuses["uav_3"][held_from:]} == {"Hold"}
    order("uav_3/reclaim")
    ros.wait(lambda: parked(PREFIXES))
    pads = {uav: [pad.x, pad.y, 0] for uav, pad in zip(PREFIXES, states[-1].pads, strict=True)}
    off_pad_m = max(np.linalg.norm(position(uav) - pad) for uav, pad in pads.items())

    order("resume")
    ros.wait(lambda: on_station() and metrics[-1].uavs_airborne == 3)
    order("return_all")
    ros.wait(lambda: parked(PREFIXES))

    errors_m = np.concatenate([tracking_errors_m(odometry[uav], trajectories[uav]) for uav in PREFIXES])
    closest_m, fleet = closest_approach_m(odometry.values()), LAUNCH.check().fleet
    print(
        f"\ntracking error {np.sqrt(np.mean(errors_m**2)):.2f} m RMS, {errors_m.max():.2f} m at most, over "
        f"{len(errors_m)} samples; closest approach {closest_m:.1f} m; landed {off_pad_m:.2f} m off a pad"
    )
    print(f"at its slowest, PX4 ran at {min(map(slowest_pace, odometry.values())):.0%} of real time")
    assert ros.log("px4_bridge").count(": released\n") == 1
    assert max(errors_m.max(), off_pad_m) < fleet.position_error_m
    assert closest_m > fleet.min_separation_m
