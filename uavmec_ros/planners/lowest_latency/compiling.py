"""How this objective's kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., object])


def compiled(kernel: Kernel) -> Kernel:
    """Cached on disk, dividing by zero as numpy does, and with the signature that mypy sees."""
    return cast(Kernel, numba.njit(cache=True, error_model="numpy")(kernel))
