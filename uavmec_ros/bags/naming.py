"""A bag is never overwritten: a second recording goes beside the first, as `bag-2`, then `bag-3`."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path


def recordings(folder: Path | None) -> list[Path]:
    """Those that exist under this name, the oldest first."""
    return [] if folder is None else list(itertools.takewhile(os.path.lexists, _names(folder)))


def next_recording(folder: Path) -> Path:
    """The first name that is free."""
    return next(itertools.dropwhile(os.path.lexists, _names(folder)))


def _names(folder: Path) -> Iterator[Path]:
    yield folder
    named = folder if folder.name not in ("", "..") else folder.resolve()
    for number in itertools.count(2):
        yield named.parent / f"{named.name}-{number}"
