"""The planner and trajectory nodes alone, for your own devices and vehicles.

ros2 launch uavmec_ros planning.launch.py scenario:=park.yaml
"""

from launch import LaunchDescription

from uavmec_ros.nodes.launch.description import PlanningLaunch
from uavmec_ros.nodes.launch.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(PlanningLaunch)
