"""Make the mean response time as short as possible."""

METHODS = ("auto", "pso_ga_g", "baselines.pso_g", "baselines.kmeans_g", "baselines.random_g")
