"""numba's decorators, with the types that it does not declare.

numba's cache notices a change only in a kernel's own file. After editing a function that a kernel in
another file calls, delete that folder's `__pycache__`.
"""

from collections.abc import Callable
from typing import TypeVar

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, once for each installation."""
    return njit(cache=True, error_model="numpy")(function)


def part(function: Function) -> Function:
    """Let kernels call a function. It needs no entry from Python, which spares time in compiling."""
    return register_jitable(error_model="numpy")(function)
