"""Fly out and back, and finish as many tasks as possible by their deadlines.

Equation and problem numbers are those of C. Zhan, H. Hu, Z. Liu, Z. Wang and S. Mao, "Multi-UAV-Enabled
Mobile Edge Computing for Time-Constrained IoT Applications", 2021.
"""

METHODS = (
    "auto",
    "sca",
    "baselines.greedy_deadline",
    "baselines.static",
    "baselines.offload_only",
    "baselines.local_only",
)
