"""The one translation between ROS messages and the package's own types.

`decode` reads fields only and needs no ROS, so it serves live messages and bags alike. `encode` builds
messages, and imports ROS.
"""
