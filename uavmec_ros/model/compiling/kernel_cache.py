"""Where compiled kernels are kept between runs.

numba's own cache notices an edit only in a kernel's own file, although the machine code also holds every
function and constant that the kernel uses. So the folder here is named after all the sources that can go
into an objective's kernels: its own, the search kit's and the model's. This module does not load numba.
"""

import hashlib
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from uavmec_ros.model.errors import PlanningError

SHARED_SOURCES = (Path(__file__).parents[2] / "planners" / "common", Path(__file__).parents[1])
COMPLETE = "complete"
"""A file of this name says that a folder holds every kernel of its planner."""


@cache
def cache_folder(sources: Path) -> Path | None:
    """The folder for the kernels whose code is under `sources`, or None if there is nowhere to keep them.

    A complete folder is used even if it is read-only. Otherwise it is the first that can be written.
    """
    name = f"{sources.name}-{_fingerprint(sources)}"
    for root in _roots(sources):
        with suppress(OSError):
            if (root / name / COMPLETE).exists():
                return root / name
    for root in _roots(sources):
        with suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            return root / name
    return None


def is_complete(sources: Path) -> bool:
    """Whether the kernels under `sources` can be loaded, with nothing left to compile."""
    folder = cache_folder(sources)
    return folder is not None and (folder / COMPLETE).exists()


def mark_complete(sources: Path) -> None:
    """Note that every kernel under `sources` has been compiled, and drop those of earlier sources."""
    if (folder := cache_folder(sources)) is None or is_complete(sources):
        return
    with suppress(OSError):
        (folder / COMPLETE).touch()
    if sources in folder.parents:  # any other root may serve several installations
        for other in set(folder.parent.iterdir()) - {folder}:
            shutil.rmtree(other, ignore_errors=True)


def _fingerprint(sources: Path) -> str:
    digest = hashlib.sha256(f"{_compiler()} {_processor()}".encode())
    for folder in (sources, *SHARED_SOURCES):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _compiler() -> str:
    try:
        version = metadata.version("numba")
    except metadata.PackageNotFoundError:  # rosdep does not install it
        raise PlanningError(
            "auto and real sites need numba; install it with the pip line of docs/installing.md"
        ) from None
    return f"numba-{version}-{sys.implementation.cache_tag}"


def _processor() -> str:
    """What the machine code is for. numba uses every instruction that it finds, unless a CPU is named."""
    if named := os.environ.get("NUMBA_CPU_NAME"):
        return named
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())
    return platform.machine()


def _roots(sources: Path) -> Iterator[Path]:
    """The places to try, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "uavmec_ros")
        return
    yield sources / "__pycache__" / _compiler()
    home_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home_cache.is_absolute():
        yield home_cache / "uavmec_ros"
    with suppress(OSError):
        # Cached kernels are code, so a folder that others can write to must not be trusted.
        private = Path(tempfile.gettempdir(), f"uavmec_ros-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
