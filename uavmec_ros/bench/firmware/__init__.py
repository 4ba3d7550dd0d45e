"""Recovery on PX4's own firmware, through `ros2 launch`, judged by its simulator's ground truth."""
