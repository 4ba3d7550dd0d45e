"""Serve as many devices as the fleet can."""

METHODS = ("auto", "hold", "milp", "fixed", "hybrid", "spiral")
