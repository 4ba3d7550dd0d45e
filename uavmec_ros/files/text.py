"""The one place in which a file's bytes become text."""

import codecs
import re
from pathlib import Path

from uavmec_ros.model.errors import InputError

MEGABYTE = 10**6

_MARKS = (  # UTF-32 first, as its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with "\\n" at the end of each line."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError("no such file", source=str(path)) from None
    except IsADirectoryError:
        raise InputError("is a folder, not a file", source=str(path)) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", source=str(path)) from None
    if len(data) > most_bytes:
        raise InputError(f"is larger than the limit of {most_bytes / MEGABYTE:g} MB", source=str(path))
    if data.startswith(_WORKBOOKS):
        raise InputError("is a workbook or an archive, not text; save a sheet as CSV", source=str(path))
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        cause = f"is marked as {error.encoding}, but is damaged at byte {error.start}"
        raise InputError(cause, source=str(path)) from None
    if _CONTROL.search(text):
        raise InputError("is a binary file, not text", source=str(path))
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # byte-order marks, and DOS's end of file
    if not text.strip():
        raise InputError("is empty", source=str(path))
    return re.sub("\r+\n?", "\n", text)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    guesses = ["utf-8", "cp1252"]
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:  # in UTF-16, every other byte of Latin text is zero
        guesses.insert(0, "utf-16-be" if even > odd else "utf-16-le")
    for encoding in guesses:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
