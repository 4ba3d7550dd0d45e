"""Serve every device with as few UAVs as possible."""

METHODS = ("auto", "imo", "baselines.milp")
