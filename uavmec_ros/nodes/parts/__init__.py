"""Parts that belong to one node each."""
