"""The innermost loops over terrain and buildings. Importing `relief` or `prisms` loads numba."""
