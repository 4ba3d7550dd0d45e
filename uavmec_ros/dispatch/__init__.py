"""When to plan again, which UAV holds which site, and when a device is handed over. No ROS."""
