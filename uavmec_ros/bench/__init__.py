"""Compare planners over scenarios and seeds, and rerun the papers' experiments."""
