"""Flying trajectories on PX4 in offboard mode, free of ROS."""
