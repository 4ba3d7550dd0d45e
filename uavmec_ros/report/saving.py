"""Write a figure to a file."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from uavmec_ros.files.atomic import write_atomically
from uavmec_ros.model.errors import InputError

if TYPE_CHECKING:  # checking a name should not cost the import of matplotlib
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp")
DOTS_PER_INCH = 150


def figure_format(path: str | os.PathLike[str]) -> str:
    """The format that the suffix of `path` names. Call it early to refuse a path before long work."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        endings = ", ".join(f".{each}" for each in FORMATS)
        raise InputError(f"a picture's name must end in one of: {endings}", source=os.fspath(path))
    return suffix


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write `figure` atomically, creating missing folders. Raises InputError if it cannot."""
    picture = io.BytesIO()
    figure.savefig(
        picture, format=figure_format(path), dpi=DOTS_PER_INCH, bbox_inches="tight", pad_inches=0.2
    )
    write_atomically(path, picture.getvalue())
