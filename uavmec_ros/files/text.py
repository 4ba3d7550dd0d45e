"""The one place in which a file's bytes become text."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from uavmec_ros.model.errors import InputError

MEGABYTE = 10**6

_MARKS = (  # UTF-32 first, as its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FENCED = re.compile(r"\s*```\w*(\n.*\n)```\s*", re.DOTALL)
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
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
        cause = f"is binary, or {error.encoding} text that is damaged at byte {error.start}"
        raise InputError(cause, source=str(path)) from None
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"is binary, not text: it has the byte {ord(control[0])}", source=f"{path}:{line}")
    if _NOT_UTF_8.search(text):
        logging.getLogger(__name__).warning(
            "%s: read as Windows-1252; if names come out garbled, save the file as UTF-8", path
        )
        text = text.translate(_WINDOWS_1252)
    text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
    text = re.sub("\r+\n?", "\n", text).removesuffix("\x1a")  # which ends a file in DOS
    if not text.strip():
        raise InputError("is empty", source=str(path))
    return fenced[1] if (fenced := _FENCED.fullmatch(text)) else text  # as copied from Markdown


def _decode(data: bytes) -> str:
    """Bytes that are not UTF-8 come back as surrogate escapes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:  # in UTF-16, every other byte of Latin text is zero
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    return data.decode("utf-8", "surrogateescape")
