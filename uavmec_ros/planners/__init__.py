"""The planners: a folder for each objective, a file for each method, and one registry."""
