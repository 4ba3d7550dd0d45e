"""The serialised messages of a bag: MCAP or SQLite, a folder or one file, whole or cut short.

Files are read from front to back, and need no index or `metadata.yaml`, which a crash may not leave.
"""

import re
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from uavmec_ros.files.documents import read_yaml
from uavmec_ros.model.errors import InputError, few

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
ROS_1_MAGIC = b"#ROSBAG"
_STORAGE_FILE = re.compile(r".*\.(mcap|db3)(\.zstd)?")

Note = Callable[[str], object]


class Channel(NamedTuple):
    """A topic. `definition` is its type's, as `.msg` or IDL text, and empty if the bag has none."""

    topic: str
    type: str
    definition: str


class Stored(NamedTuple):
    channel: Channel
    log_ns: int
    data: bytes


def stored_messages(path: Path, note: Note) -> Iterator[Stored]:
    """Raises InputError for a damaged file. One that is only cut short is read, and `note` is told."""
    try:
        for file in _storage_files(path, note):
            yield from _read(file, str(file), note)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=str(path)) from None


def unpacked(data: bytes) -> bytes:
    """A message of a bag that was recorded with `--compression-mode message`, or any other as it is."""
    import zstandard

    return zstandard.ZstdDecompressor().decompressobj().decompress(data) if data[:4] == ZSTD_MAGIC else data


def _storage_files(path: Path, note: Note) -> list[Path]:
    if path.name == "metadata.yaml" and path.is_file():
        path = path.parent
    if not path.is_dir():
        if path.exists() and not path.is_file():
            raise InputError("is not a bag: expected a folder or a regular file", source=str(path))
        return [path]
    files = [file for file in path.iterdir() if _STORAGE_FILE.fullmatch(file.name) and file.is_file()]
    if not files:
        raise InputError("is not a bag: it has no .mcap or .db3 file", source=str(path))
    if missing := sorted(_listed_files(path) - {file.name for file in files}):
        note(f"metadata.yaml lists files that are missing: {few(missing)}")
    files = [file for file in files if file.with_suffix("") not in files]  # one that was being compressed
    return sorted(files, key=lambda file: (len(file.name.removesuffix(".zstd")), file.name))  # _9 before _10


def _listed_files(folder: Path) -> set[str]:
    with suppress(InputError, LookupError, TypeError):
        about = read_yaml(folder / "metadata.yaml").content["rosbag2_bagfile_information"]
        return {Path(name).name for name in about["relative_file_paths"]}
    return set()


def _read(file: Path, source: str, note: Note) -> Iterator[Stored]:
    with file.open("rb") as stream:
        magic = stream.read(len(SQLITE_MAGIC))
    if magic.startswith(MCAP_MAGIC):
        yield from _read_mcap(file, source, note)
    elif magic == SQLITE_MAGIC:
        yield from _read_sqlite(file, source)
    elif magic.startswith(ZSTD_MAGIC):
        yield from _read_compressed(file, source, note)
    elif magic.startswith(ROS_1_MAGIC):
        raise InputError("is a ROS 1 bag; only those of ROS 2 are read", source=source)
    elif not magic:
        note(f"{file.name} is empty")
    else:
        raise InputError("is not a bag: it is neither MCAP nor SQLite", source=source)


def _read_compressed(file: Path, source: str, note: Note) -> Iterator[Stored]:
    import zstandard

    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, file.stem)
        try:
            with zstandard.open(file) as packed, plain.open("wb") as stream:
                shutil.copyfileobj(packed, stream)
        except zstandard.ZstdError as error:
            raise InputError(f"is damaged: {error}", source=source) from None
        yield from _read(plain, source, note)


def _read_mcap(file: Path, source: str, note: Note) -> Iterator[Stored]:
    from mcap import records
    from mcap.stream_reader import StreamReader

    schemas, channels, size = {0: ("", "")}, dict[int, Channel](), file.stat().st_size
    with file.open("rb") as stream:
        stream.seek(size - len(MCAP_MAGIC))
        finished, sound = stream.read() == MCAP_MAGIC, stream.seek(0)
        try:
            for record in StreamReader(stream, validate_crcs=True, record_size_limit=size).records:
                if isinstance(record, records.Message):
                    yield Stored(channels[record.channel_id], record.log_time, record.data)
                elif isinstance(record, records.Schema):
                    schemas[record.id] = record.name, record.data.decode(errors="replace")
                elif isinstance(record, records.Channel):
                    channels[record.id] = Channel(record.topic, *schemas[record.schema_id])
                elif isinstance(record, records.Footer) and not record.summary_start:
                    note(f"{file.name} has no index: its recorder is running, was killed or ran out of space")
                sound = stream.tell()
        except Exception as error:  # the parser and each decompressor fail in their own ways
            if finished:
                cause = f"is damaged after byte {sound:,} of {size:,}: {str(error) or type(error).__name__}"
                raise InputError(cause, source=source) from None
            note(f"{file.name} is cut short; it was read up to byte {sound:,} of {size:,}")


def _read_sqlite(file: Path, source: str) -> Iterator[Stored]:
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if not tables >= {"topics", "messages"}:
                raise InputError("is not a bag: it is some other SQLite database", source=source)
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query)) if "message_definitions" in tables else {}
            channels = {
                number: Channel(topic, kind, definitions.get(kind, ""))
                for number, topic, kind in database.execute("SELECT id, name, type FROM topics")
            }
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY timestamp, id"
            for number, log_ns, data in database.execute(query):
                yield Stored(channels[number], int(log_ns), data)
    except InputError:
        raise
    except (sqlite3.Error, KeyError, TypeError, ValueError) as error:
        raise InputError(f"is damaged: {error}", source=source) from None
