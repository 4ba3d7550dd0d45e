"""The one place in which a file's bytes become text."""

import codecs
import logging
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from uavmec_ros.model.errors import InputError

MEGABYTE = 10**6

_MARKS = (  # UTF-32 first, as its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_LEGACY = ("cp", "iso8859", "gb", "big5", "euc", "shift_jis", "koi8")
_FENCED = re.compile(r"\s*```\w*(\n.*\n)```\s*", re.DOTALL)
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def read_text(path: Path, most_bytes: int, source: str = "") -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with "\\n" at the end of each line.

    Errors call the file `source`, if that is given.
    """
    source = source or str(path)
    data = read_bytes(path, most_bytes + 1, source)
    if len(data) > most_bytes:
        raise too_large(source, most_bytes)
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        cause = f"is binary, or {error.encoding} text that is damaged at byte {error.start}"
        raise InputError(cause, source=source) from None
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"is binary, not text: it has the byte {ord(control[0])}", source=f"{source}:{line}")
    if _NOT_UTF_8.search(text):
        logging.getLogger(__name__).warning(
            "%s: read as Windows-1252; if names come out garbled, save the file as UTF-8", source
        )
        text = text.translate(_WINDOWS_1252)
    text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
    text = re.sub("\r+\n?", "\n", text).removesuffix("\x1a")  # which ends a file in DOS
    if not text.strip():
        raise InputError("is empty", source=source)
    return fenced[1] if (fenced := _FENCED.fullmatch(text)) else text  # as copied from Markdown


def read_bytes(path: Path, count: int, source: str) -> bytes:
    """The first `count` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError("no such file", source=source) from None
    except IsADirectoryError:
        raise InputError("is a folder, not a file", source=source) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", source=source) from None


def too_large(source: str, most_bytes: int, verb: str = "is larger") -> InputError:
    return InputError(f"{verb} than the limit of {most_bytes / MEGABYTE:g} MB", source=source)


def decode(data: bytes, errors: str = "strict") -> str:
    """Bytes that are not UTF-8 come back as surrogate escapes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors)
    if declared := _XML_ENCODING.match(data):
        with suppress(LookupError, ValueError):  # it is unknown, or not true
            if codecs.lookup(name := declared[1].decode()).name.startswith(_LEGACY):
                return data.decode(name)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:  # in UTF-16, every other byte of Latin text is zero
        return data.decode("utf-16-be" if even > odd else "utf-16-le", errors)
    return data.decode("utf-8", "surrogateescape")
