"""Call from a test what only compiled code calls, so that the machine code is what is tested."""

from functools import cache

from numba import njit


@cache
def compiled(function):
    return njit(error_model="numpy")(function)
