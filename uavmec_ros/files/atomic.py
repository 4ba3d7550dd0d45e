"""Write a file so that a reader sees all of it, or what was there before."""

import os
import re
import secrets
import shutil
from pathlib import Path

from uavmec_ros.model.errors import InputError

_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+")


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path`, creating its folders. A pipe or a device is written in place."""
    target = Path(path)
    try:
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError("cannot be written: it is a folder", source=os.fspath(path))
        if _DESCRIPTOR.fullmatch(str(target)) or (target.exists() and not target.is_file()):
            with target.open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (FileExistsError, NotADirectoryError):
        raise InputError("cannot be written: a file stands where its folder should", (), str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=str(path)) from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".uavmec-{secrets.token_hex(6)}.tmp")
    file = draft.open("xb")
    try:
        with file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
