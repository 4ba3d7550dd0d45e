"""The search kit that the planners share. Only the modules in `compiled` load numba."""
