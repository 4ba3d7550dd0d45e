"""Every topic, with its type and quality of service. Names are relative, so a namespace works."""

import dataclasses
from dataclasses import dataclass
from typing import Self

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

import uavmec_ros.msg as msg

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Reliable, and a subscriber that comes late still gets the last message."""
STREAM = QoSProfile(depth=10)
"""Reliable, so that subscribers of either kind can listen."""
ANY_PUBLISHER = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches a publisher of any kind, with room for a burst from many gateways."""
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches a publisher of any kind, and keeps only its last message."""


@dataclass(frozen=True)
class Topic:
    name: str
    type: type
    offered: QoSProfile
    requested: QoSProfile
    of_one_uav: bool = False

    def of(self, uav_id: str) -> Self:
        """The topic of one UAV."""
        return dataclasses.replace(self, name=f"{uav_id}/{self.name}", of_one_uav=True)


POSITIONS = Topic("devices/positions", msg.DevicePositions, STREAM, ANY_PUBLISHER)
TASK_LOADS = Topic("devices/task_loads", msg.TaskLoads, STREAM, ANY_PUBLISHER)
PLAN = Topic("plan", msg.Plan, LATCHED, LATCHED)
ASSOCIATIONS = Topic("associations", msg.Associations, LATCHED, LATCHED)
MISSION = Topic("mission", msg.Mission, LATCHED, LATCHED)
METRICS = Topic("metrics", msg.Metrics, STREAM, STREAM)
WAYPOINT = Topic("waypoint", PoseStamped, LATCHED, LATCHED)
TRAJECTORY = Topic("trajectory", MultiDOFJointTrajectory, LATCHED, LATCHED)
FOLLOWING = Topic("following", MultiDOFJointTrajectory, LATCHED, LATCHED)
CONTACT = Topic("contact", msg.Contact, NEWEST, NEWEST)
ODOM = Topic("odom", Odometry, STREAM, NEWEST)
BATTERY = Topic("battery", BatteryState, STREAM, NEWEST)
FLIGHT_STATE = Topic("flight_state", msg.FlightState, LATCHED, LATCHED)
FLIGHT_STATE_COPY = Topic("_flight_state", msg.FlightState, LATCHED, LATCHED)  # hidden
MARKERS = Topic("markers", MarkerArray, STREAM, STREAM)
CLOCK = Topic("/clock", Clock, STREAM, NEWEST)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, STREAM, STREAM)
