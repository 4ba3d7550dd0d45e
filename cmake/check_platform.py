"""Stop with one line if ROS or Python is too old. CMakeLists.txt, the Makefile and setup.py all run this.

It must itself run on every Python 3 that it refuses.
"""

import os
import sys

OLDEST_PYTHON = (3, 11)
ROS_2_BEFORE_JAZZY = (
    "ardent",
    "bouncy",
    "crystal",
    "dashing",
    "eloquent",
    "foxy",
    "galactic",
    "humble",
    "iron",
)
ROS_1 = ("melodic", "noetic")
NEEDS = "uavmec_ros needs ROS 2 Jazzy or later and Python 3.11 or later"

distribution = os.environ.get("ROS_DISTRO", "")
if distribution in ROS_2_BEFORE_JAZZY + ROS_1:
    sys.exit(f"{NEEDS}, but this shell has ROS {distribution.title()}: see docs/installing.md")
if sys.version_info[:2] < OLDEST_PYTHON:
    sys.exit(
        f"{NEEDS}, but this is Python {sys.version_info[0]}.{sys.version_info[1]}: see docs/installing.md"
    )
