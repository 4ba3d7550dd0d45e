"""Make the mean response time as short as possible."""

METHODS = ("pso_ga_g",)
