"""How code is compiled with numba, and kept between runs."""
