"""What the nodes know and decide, with no ROS in it: demand, vehicles, and when to plan again."""
