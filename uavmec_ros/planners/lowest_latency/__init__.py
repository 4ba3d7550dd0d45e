"""Make the mean response time as short as possible."""

METHODS = ("auto", "pso_ga_g", "pso_g", "kmeans_g", "random_g")
