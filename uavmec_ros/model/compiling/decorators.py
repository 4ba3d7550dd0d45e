"""numba's decorators as this package uses them: typed, and cached where `kernel_cache` says.

Python calls a `kernel` or a `lean_kernel`. Only compiled code calls a `jitable`, `lean` or `inlined`
function; its machine code becomes part of the calling kernel's.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from numba import njit
from numba.core import caching
from numba.extending import register_jitable

from uavmec_ros.model.compiling.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_NO_REFERENCE_COUNTS = {"_nrt": False}
"""Counting the references to a dozen arrays takes longer than a small move does. The price is that the
function can create no array. numba documents no other way to turn the counting off."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, once for each installation."""
    return _cached(njit(error_model="numpy")(function))


def lean_kernel(function: Function) -> Function:
    """As `kernel`, for a function that creates no array."""
    return _cached(njit(error_model="numpy", **_NO_REFERENCE_COUNTS)(function))


def jitable(function: Function) -> Function:
    """Let compiled code call a function. From Python it runs uncompiled."""
    return register_jitable(error_model="numpy")(function)


def lean(function: Function) -> Function:
    """As `jitable`, for a function that creates no array."""
    return register_jitable(error_model="numpy", **_NO_REFERENCE_COUNTS)(function)


def inlined(function: Function) -> Function:
    """As `lean`, for the innermost loops, where passing the arguments would cost more than the work."""
    return register_jitable(error_model="numpy", forceinline=True, **_NO_REFERENCE_COUNTS)(function)


def _cached(dispatcher: Any) -> Any:
    if hasattr(dispatcher, "py_func") and _folder_for(dispatcher.py_func):  # not with NUMBA_DISABLE_JIT
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher


def _folder_for(function: Callable[..., Any]) -> Path | None:
    """The cache of the objective in whose `auto` folder `function` stands."""
    path = Path(function.__code__.co_filename)
    objective = next((folder.parent for folder in path.parents if folder.name == "auto"), path.parent)
    return cache_folder(objective)


class _Locator:
    """What numba asks about a kernel's cache. The folder's name says whether its contents are fresh."""

    def __init__(self, function: Callable[..., Any], path: str) -> None:
        self._function = function
        self._py_file = path  # numba names it in warnings

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(function, path)

    def get_cache_path(self) -> str:
        return str(_folder_for(self._function))

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar = [_Locator]


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a read-only or full disk only costs compiling again
            super().save_overload(sig, data)
