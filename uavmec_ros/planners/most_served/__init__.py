"""Serve as many devices as the fleet can."""

METHODS = ("auto", "hold", "baselines.milp", "baselines.fixed", "baselines.hybrid", "baselines.spiral")
