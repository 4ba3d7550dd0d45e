"""Starting the nodes and watching them, for `ros2 launch` and `uavmec sim` alike."""
