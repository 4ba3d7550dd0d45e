"""The files in a folder, a zip archive or a gzipped file, within a limit on their size."""

import gzip
import logging
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO

from uavmec_ros.files.formats import Format, Source
from uavmec_ros.files.text import MEGABYTE, too_large
from uavmec_ros.model.errors import InputError, few

MAX_FILES = 100_000
BLANK_BYTES = 5
"""A byte-order mark and the end of a line."""
DATA_SUFFIXES = (".gpkg", ".shp", ".kml", ".kmz", ".gpx", ".geojson", ".xlsx", ".csv", ".tsv", ".plt")
"""Among files of several kinds, those of the first of these are read; failing that, of the commonest."""

_NOT_DATA = re.compile(r"(^|/)[._]|(^|/)(read_?me|licen[cs]e|copying)[^/]*$", re.IGNORECASE)
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError)


@contextmanager
def unpacked(path: Path, most_bytes: int, member: str | None = None) -> Iterator[list[Source]]:
    """The one or more data files that `path` is or holds. They last as long as the context.

    Args:
        path: A file, an archive or a folder.
        most_bytes: For all that it holds together, both packed and unpacked.
        member: The one file to take, if an archive or a folder has one of that name.
    """
    whole = Source(path, str(path), most_bytes)
    with tempfile.TemporaryDirectory(prefix="uavmec-") as scratch:
        unpacker = Unpacker(whole, Path(scratch))
        sources = _chosen(whole, _in_folder(whole), member) if os.path.isdir(path) else [whole]
        formats = [source.format for source in sources]  # first, since it names a file that cannot be read
        if sum(source.path.stat().st_size for source in sources) > most_bytes:
            raise too_large(whole.name, most_bytes)
        if Format.ZIP in formats:
            sources = [each for source in sources for each in unpacker.unzipped(source, member)]
        sources = [unpacker.gunzipped(source) for source in sources]
        for source in sources:
            if source.format in (Format.ZIP, Format.GZIP):
                raise source.refusal("an archive within an archive", "unpack the outer one")
        yield sources


class Unpacker:
    """Writes what is in archives to a scratch folder, and counts the bytes as they come."""

    def __init__(self, whole: Source, scratch: Path) -> None:
        self._whole, self._scratch = whole, scratch
        self._bytes = 0

    def unzipped(self, source: Source, member: str | None) -> list[Source]:
        if source.format is not Format.ZIP:
            return [source]
        return _chosen(source, self.members(source), member)

    def members(self, archive: Source) -> dict[str, Source]:
        """Each file by its name in the archive. Those of one folder stay together, as a shapefile's must."""
        members: dict[str, Source] = {}
        folders: dict[PurePath, Path] = {}
        with _intact(archive), zipfile.ZipFile(archive.path) as opened:
            entries = [entry for entry in opened.infolist() if entry.filename and not entry.is_dir()]
            _check_count(archive, len(entries))
            for entry in entries:
                inner = PurePath(entry.filename)
                if inner.parent not in folders:  # a new one, so no name can lead out of the scratch folder
                    folders[inner.parent] = Path(tempfile.mkdtemp(dir=self._scratch))
                path = folders[inner.parent] / inner.name
                with opened.open(entry) as stream:
                    self._copy(stream, path)
                members[entry.filename] = replace(archive, path=path, name=f"{archive.name}/{entry.filename}")
        return members

    def gunzipped(self, source: Source) -> Source:
        if source.format is not Format.GZIP:
            return source
        path = Path(tempfile.mkdtemp(dir=self._scratch), f"content{source.suffix}")
        with _intact(source), gzip.open(source.path) as stream:
            self._copy(stream, path)
        return replace(source, path=path)

    def _copy(self, stream: IO[bytes] | gzip.GzipFile, path: Path) -> None:
        with path.open("wb") as file:
            while chunk := stream.read(MEGABYTE):
                self._bytes += len(chunk)
                if self._bytes > self._whole.most_bytes:
                    raise too_large(self._whole.name, self._whole.most_bytes, "expands to more")
                file.write(chunk)


@contextmanager
def _intact(archive: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGED as error:
        cause = "has a password" if "encrypted" in str(error) else f"is a damaged archive ({error})"
        raise archive.error(f"{cause}; unpack it yourself, or download it again") from None


def _in_folder(folder: Source) -> dict[str, Source]:
    members: dict[str, Source] = {}
    for parent, _, names in os.walk(folder.path):
        for path in (Path(parent, name) for name in names):
            members[str(path.relative_to(folder.path))] = replace(folder, path=path, name=str(path))
        _check_count(folder, len(members))
    return {name: source for name, source in members.items() if source.path.is_file()}


def _check_count(whole: Source, count: int) -> None:
    if count > MAX_FILES:
        raise whole.error(f"holds more than the limit of {MAX_FILES:,} files")


def _chosen(whole: Source, members: dict[str, Source], wanted: str | None) -> list[Source]:
    """The files of the likeliest kind, in order of name. A warning names any other data."""
    if named := [source for name, source in members.items() if wanted in (name, PurePath(name).name)]:
        return named
    data = {name: source for name, source in sorted(members.items()) if not _NOT_DATA.search(name)} or members
    filled = {name: source for name, source in data.items() if source.path.stat().st_size > BLANK_BYTES}
    if filled and len(filled) < len(data):
        empty = [name for name in data if name not in filled]
        logging.getLogger(__name__).warning("%s: passed over what is empty: %s", whole.name, few(empty))
    data = filled or data
    counts = Counter(source.suffix for source in data.values())
    if not counts:
        raise whole.error("holds no files")
    suffix = next(filter(counts.__contains__, DATA_SUFFIXES), counts.most_common(1)[0][0])
    others = [
        name for name, each in data.items() if each.suffix in {*DATA_SUFFIXES, ".json", ".txt"} - {suffix}
    ]
    if others:
        logging.getLogger(__name__).warning(
            "%s: read its %s files, and passed over %s", whole.name, suffix, few(others)
        )
    return [source for source in data.values() if source.suffix == suffix]
