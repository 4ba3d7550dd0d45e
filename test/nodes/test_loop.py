"""The whole loop, over DDS."""

import numpy as np
import pytest

from support.files import write_scenario
from support.scenarios import tiny
from uavmec_ros.codec import decode
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.base import MOST_UAVS_WAITED_FOR
from uavmec_ros.nodes.launch.description import SwarmLaunch


def on_station(plan, odometry):
    sites = decode.read_sites(plan)
    return all(
        odometry[uav] and np.linalg.norm(decode.read_odometry(odometry[uav][-1])[0] - site) < 3
        for uav, site in sites.items()
    )


@pytest.mark.parametrize(
    ("objective", "planner", "devices"),
    [("fewest_uavs", "imo", 40), ("most_served", "hold", 200), ("lowest_latency", "pso_ga_g", 40)],
)
def test_uavs_reach_their_waypoints_and_deliver_the_planned_service(ros, objective, planner, devices):
    scenario = tiny(objective, devices)
    path = write_scenario(ros.folder, objective, scenario.devices.xy)
    plans, metrics, clock = (ros.collect(topic) for topic in (topics.PLAN, topics.METRICS, topics.CLOCK))
    associations = ros.collect(topics.ASSOCIATIONS)
    odometry = {uav: ros.collect(topics.ODOM.of(uav)) for uav in scenario.fleet.ids}
    waypoints = {uav: ros.collect(topics.WAYPOINT.of(uav)) for uav in scenario.fleet.ids}
    ros.launch(SwarmLaunch(scenario=str(path), planner=planner, time_scale=30))

    ros.wait(lambda: plans and plans[-1].devices == devices and on_station(plans[-1], odometry))
    plan = plans[-1]
    ros.wait(lambda: associations and associations[-1].servers.count("") == plan.devices - plan.served)
    arrived_s = decode.seconds(clock[-1].clock) + 20  # for the last handovers, and the queues to settle
    ros.wait(lambda: metrics and decode.seconds(metrics[-1].header.stamp) - metrics[-1].window_s > arrived_s)

    delivered = metrics[-1]
    assert plan.planner == planner
    assert plan.uav_ids
    assert [waypoints[uav][-1].pose.position for uav in plan.uav_ids] == plan.positions
    assert (delivered.plan_number, delivered.devices) == (plan.plan_number, devices)
    assert (delivered.served, delivered.uavs_airborne) == (plan.served, len(plan.uav_ids))
    if objective == "lowest_latency":
        assert delivered.latency_mean_s == pytest.approx(plan.score, rel=0.01)
    # Everything is stamped on the one simulated clock, and nothing before its first tick.
    stamps = [
        decode.seconds(m.header.stamp) for m in (*plans, *metrics, *ros.diagnostics, *odometry["uav_1"])
    ]
    assert 0 < min(stamps) <= max(stamps) < 1e5


def test_a_moving_crowd_is_followed_under_a_namespace(ros):
    crowd = {"speed_mps": 2, "away_share": 0.2, "stay_s": 60}
    path = write_scenario(ros.folder, "most_served", tiny("most_served", 100).devices.xy, crowd=crowd)
    plans, metrics = ros.collect(topics.PLAN.of("park")), ros.collect(topics.METRICS.of("park"))
    ros.launch(SwarmLaunch(scenario=str(path), time_scale=30, namespace="park"))

    ros.wait(lambda: len({plan.devices for plan in plans}) >= 3 and plans[-1].positions != plans[0].positions)
    ros.wait(lambda: metrics and metrics[-1].plan_number >= 3 and metrics[-1].served > 30)
    assert all(process.poll() is None for process in ros.processes.values())


def test_a_fleet_whose_topics_are_polled_flies_too(ros):
    fleet = {"size": MOST_UAVS_WAITED_FOR + 1}
    path = write_scenario(ros.folder, "most_served", [[250, 250], [270, 250]], fleet=fleet)
    metrics = ros.collect(topics.METRICS)
    ros.launch(SwarmLaunch(scenario=str(path), planner="hold", time_scale=5))
    ros.wait(lambda: metrics and metrics[-1].served == 2)
