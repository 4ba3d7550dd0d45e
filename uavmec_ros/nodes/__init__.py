"""The ROS 2 shells. No other part of the package imports ROS."""
