"""ROS 2 bags, written and read without ROS."""

from uavmec_ros.bags.reading import read_recording

__all__ = ["read_recording"]
