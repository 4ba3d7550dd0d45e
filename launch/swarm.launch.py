"""The whole loop: planner, trajectory and a simulated swarm.

ros2 launch uavmec_ros swarm.launch.py scenario:=park.yaml planner:=hold time_scale:=5
"""

from pathlib import Path

from launch import LaunchDescription

from uavmec_ros.nodes.launch.description import SwarmLaunch
from uavmec_ros.nodes.launch.launching import launch_description

EXAMPLE = Path(__file__).parent.parent / "config" / "most_served.yaml"


def generate_launch_description() -> LaunchDescription:
    return launch_description(SwarmLaunch, scenario=str(EXAMPLE))
