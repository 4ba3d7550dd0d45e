"""The PX4 bridge of one UAV, for the computer on board. The ground runs swarm.launch.py vehicles:=onboard.

ros2 launch uavmec_ros onboard.launch.py scenario:=park.yaml uav:=uav_2 px4_namespaces:=px4_1
"""

from launch import LaunchDescription

from uavmec_ros.nodes.launch.description import OnboardLaunch
from uavmec_ros.nodes.launch.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(OnboardLaunch)
