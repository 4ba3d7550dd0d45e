"""The papers' experiments. Each module is named after its planner, and has `study(quick) -> Study`."""

PAPERS = ("imo", "hold", "pso_ga_g", "sca")
