"""The markers node, seen as RViz would see it."""

import itertools
import time
from pathlib import Path

import numpy as np
import yaml
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker

from support.files import write_scenario
from support.scenarios import tiny
from uavmec_ros import load_scenario, solve
from uavmec_ros.codec import decode, encode
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.msg import Associations, DevicePositions, Plan
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.topics import MARKERS


class Viewer(dict):
    """The markers on show, by namespace and id."""

    def __init__(self, ros):
        self.deleted = set()
        self.subscription = ros.probe.create_subscription(
            MARKERS.type, MARKERS.name, self._apply, MARKERS.requested
        )

    def ids(self, namespace):
        return {i for ns, i in self if ns == namespace}

    @property
    def namespaces(self):
        return {ns for ns, _ in self}

    def _apply(self, message):
        for marker in message.markers:
            if marker.action == Marker.DELETEALL:
                self.clear()
            elif marker.action == Marker.DELETE:
                self.deleted.add((marker.ns, marker.id))
                self.pop((marker.ns, marker.id), None)
            else:
                self[marker.ns, marker.id] = marker


def test_the_swarm_is_drawn_only_while_watched_and_a_late_viewer_sees_all_of_it(ros):
    mast = {"id": "mast", "position": [500, 500, 25], "cpu_hz": 1e10, "range_m": 120}
    zone = [[10, 400], [60, 400], [60, 450]]
    ros.start("markers", write_scenario(ros.folder, "most_served", base_stations=[mast], no_fly=[zone]))
    site, odom = np.array([100.0, 120.0, 50.0]), topics.ODOM.of("uav_2")
    ros.stream(odom, lambda: encode.odometry_message(time.time(), "uav_2", site, np.zeros(3)))
    ros.stream(topics.POSITIONS, lambda: DevicePositions(ids=list("abc"), x=[1.0, 2.0, 3.0], y=[0.0] * 3))
    plans, associations = ros.publisher(topics.PLAN), ros.publisher(topics.ASSOCIATIONS)
    plans.publish(Plan(uav_ids=["uav_2"], positions=[Point(x=100.0, y=120.0, z=50.0)]))
    servers = ["uav_2", "mast", ""]
    associations.publish(Associations(device_ids=list("abc"), homes=servers, servers=servers))
    climb = Trajectory.accelerating(0, site, np.zeros(3), [2, 2], [[0, 0, 1], [0, 0, -1]])
    ros.publisher(topics.TRAJECTORY.of("uav_2")).publish(encode.trajectory_message("uav_2", climb))
    ros.wait(lambda: ros.figure("markers", "state") == "idle")
    assert ros.probe.count_subscribers(odom.name) == 0

    first, uav_2, mast, unserved = Viewer(ros), 1, 3, 5
    layers = "area no_fly pads base_stations devices uavs labels coverage waypoints trajectories"
    ros.wait(lambda: first.namespaces == set(layers.split()))
    ros.wait(lambda: first.ids("devices") == {uav_2, mast, unserved})
    assert {marker.header.frame_id for marker in first.values()} == {"map"}
    assert first["devices", uav_2].points == [Point(x=1.0)]
    assert first["devices", uav_2].color == first["uavs", uav_2].color != first["devices", mast].color
    assert first["labels", uav_2].text == "uav_2"
    assert first["coverage", uav_2].scale.x == 2 * np.sqrt(190**2 - 50**2)

    late = Viewer(ros)
    ros.wait(lambda: late.keys() == first.keys())

    plans.publish(Plan())
    associations.publish(Associations())
    ros.wait(lambda: not first.ids("waypoints") and first.ids("devices") == {unserved})

    # What goes is deleted at once, not only by the next message of everything.
    sites = itertools.cycle([Plan(uav_ids=["uav_1"], positions=[Point()])] * 3 + [Plan()] * 3)
    ros.probe.create_timer(0.1, lambda: plans.publish(next(sites)))
    ros.wait(lambda: ("waypoints", 0) in first.deleted)

    for viewer in (first, late):
        ros.probe.destroy_subscription(viewer.subscription)
    ros.wait(lambda: ros.probe.count_subscribers(odom.name) == 0)
    assert "WARN" not in ros.log("markers")


def test_a_mission_is_drawn_as_paths_with_its_devices_coloured(ros):
    scenario = tiny("deadline_mission", 4)
    plan = solve(scenario, "greedy_deadline")
    slots = {"duration_s": 30, "slot_s": 1, "capacitance": 1e-28}
    ros.start("markers", write_scenario(ros.folder, "deadline_mission", mission=slots))
    ros.publisher(topics.MISSION).publish(encode.mission_message(1, 1, plan, 5, 1))
    ros.stream(topics.POSITIONS, lambda: encode.positions_message(1, scenario.devices))

    viewer = Viewer(ros)
    ros.wait(lambda: viewer.ids("mission") and viewer.ids("devices") & {0, 1})
    uav = min(viewer.ids("mission"))
    drawn = [[point.x, point.y, point.z] for point in viewer["mission", uav].points]
    np.testing.assert_array_equal(drawn, plan.solution.paths[uav])


def test_the_town_is_drawn_with_its_relief_its_buildings_and_a_blocked_link(ros):
    town = Path(__file__).parents[2] / "config/town.yaml"
    scenario = load_scenario(town)
    site = scenario.airspace.ground.above([400, 400], 40)
    ros.start("markers", town)
    plan = Plan(uav_ids=["uav_1"], positions=[Point(x=400.0, y=400.0, z=site[2])])
    ros.publisher(topics.PLAN).publish(plan)
    ros.stream(topics.POSITIONS, lambda: encode.positions_message(1, scenario.devices))

    viewer = Viewer(ros)
    ros.wait(lambda: viewer.namespaces >= {"terrain", "buildings", "blocked_links"})
    assert max(point.z for point in viewer["buildings", 0].points) == scenario.airspace.buildings.top_m.max()
    feet = np.array([[point.x, point.y, point.z + 1.5] for point in viewer["blocked_links", 0].points[::2]])
    assert scenario.airspace.hides(feet, site).all()


def test_the_rviz_view_listens_to_the_markers_in_their_frame():
    view = yaml.safe_load((Path(__file__).parents[2] / "config/swarm.rviz").read_text())
    manager = view["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == decode.FRAME
    assert [each["Topic"]["Value"] for each in manager["Displays"] if "Topic" in each] == [MARKERS.name]
