"""The parts of the search kit that compiled code calls. Importing any of them loads numba."""
