"""Write a rosbag2 that is whole and valid after every flush, so that a crash loses only what came since."""

import errno
import os
import re
import struct
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import yaml

from uavmec_ros.bags.storage import MCAP_MAGIC
from uavmec_ros.files.atomic import write_atomically
from uavmec_ros.model.errors import InputError

METADATA_VERSION = 8
"""Jazzy reads 8 and 9, and takes the QoS in a file that was never closed to be written as in 8."""
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_ENDING = struct.pack("<BQI", 0x0F, 4, 0) + struct.pack("<BQQQI", 0x02, 20, 0, 0, 0) + MCAP_MAGIC
"""MCAP's Data End record, and the Footer of a file with no index."""
_BARE_TEXT = re.compile(r'^(string \w+=)([^"\n]*)$', re.MULTILINE)
"""rosbags drops the quotes of a text constant, after which it cannot parse an empty one."""


class Offer(NamedTuple):
    """The QoS with which a topic is to be played back: reliable, and perhaps transient local."""

    depth: int
    latched: bool

    def as_yaml(self) -> str:
        """The policies are rmw's numbers."""
        forever = {"sec": 9223372036, "nsec": 854775807}
        policies = {
            "history": 1,
            "depth": self.depth,
            "reliability": 1,
            "durability": 1 if self.latched else 2,
        }
        limits = {key: dict(forever) for key in ("deadline", "lifespan", "liveliness_lease_duration")}
        profile = {**policies, **limits, "liveliness": 1, "avoid_ros_namespace_conventions": False}
        return yaml.safe_dump([profile], sort_keys=False).strip()


def typestore_with(folder: Path) -> Any:
    """Jazzy's message types, and ours from the `.msg` files in `folder`."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    for file in folder.glob("*.msg"):
        store.register(get_types_from_msg(file.read_text(), f"uavmec_ros/msg/{file.stem}"))
    return store


class BagWriter:
    """Raises InputError if `folder` exists or may not be made, and OSError when the disk fails or fills.

    After an OSError the bag is whole, up to the last flush, and takes no more.
    """

    def __init__(self, folder: Path, typestore: Any) -> None:
        from mcap.writer import Writer

        self._folder, self._typestore, self._name = folder, typestore, f"{folder.name}_0.mcap"
        try:
            folder.mkdir(parents=True)
            self._file = _SealedFile(folder / self._name)
        except OSError as error:
            if error.errno in NO_SPACE:
                raise
            taken = os.path.lexists(folder) and isinstance(error, FileExistsError)
            cause = (
                "already exists; a bag is never overwritten" if taken else f"cannot be made: {error.strerror}"
            )
            raise InputError(cause, source=str(folder)) from None
        self._mcap: Any = Writer(cast(IO[bytes], self._file))
        self._mcap.start("ros2")
        self._schemas: dict[str, tuple[int, str]] = {}
        self._topics: dict[int, dict[str, str]] = {}
        self._counts: Counter[int] = Counter()
        self._first_ns = self._last_ns = 0

    def add_topic(self, topic: str, kind: str, offer: Offer) -> int:
        """Returns the channel to `write` to."""
        if kind not in self._schemas:
            definition = self._typestore.generate_msgdef(kind, ros_version=2)[0]
            definition = _BARE_TEXT.sub(r'\1"\2"', definition)
            number = self._mcap.register_schema(kind, "ros2msg", definition.encode())
            self._schemas[kind] = number, self._typestore.hash_rihs01(kind)
        (schema, digest), qos = self._schemas[kind], {"offered_qos_profiles": offer.as_yaml()}
        channel: int = self._mcap.register_channel(topic, "cdr", schema, {**qos, "topic_type_hash": digest})
        about = {"name": topic, "type": kind, "serialization_format": "cdr", "type_description_hash": digest}
        self._topics[channel] = about | qos
        return channel

    def write(self, channel: int, time_ns: int, data: bytes) -> None:
        """Take a serialised message. A time that runs backwards is held, since readers sort by it."""
        self._last_ns = max(self._last_ns, time_ns)
        self._first_ns = self._first_ns or self._last_ns
        self._counts[channel] += 1
        self._mcap.add_message(channel, self._last_ns, data, self._last_ns)

    def flush(self) -> None:
        self._mcap.flush()
        self._file.commit(_ENDING)
        self._describe()

    def close(self) -> None:
        """Add the index."""
        self.flush()
        self._mcap.add_metadata("rosbag2", {"serialized_metadata": _dump(self._metadata())})
        self._mcap.finish()
        self._file.commit(b"")
        self._file.close()

    def _describe(self) -> None:
        text = _dump({"rosbag2_bagfile_information": self._metadata()})
        try:
            write_atomically(self._folder / "metadata.yaml", text.encode())
        except InputError as error:
            self._file.close()
            raise OSError(errno.EIO, f"metadata.yaml {error.cause}") from None

    def _metadata(self) -> dict[str, Any]:
        def span() -> dict[str, Any]:
            return {
                "duration": {"nanoseconds": self._last_ns - self._first_ns},
                "starting_time": {"nanoseconds_since_epoch": self._first_ns},
                "message_count": self._counts.total(),
            }

        return {
            "version": METADATA_VERSION,
            "storage_identifier": "mcap",
            **span(),
            "topics_with_message_count": [
                {"topic_metadata": about, "message_count": self._counts[channel]}
                for channel, about in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._name],
            "files": [{"path": self._name, **span()}],
            "custom_data": None,
            "ros_distro": "jazzy",
        }


class _SealedFile:
    """Holds what is written until `commit`, which puts an ending after it. The next commit replaces that."""

    def __init__(self, path: Path) -> None:
        self._file, self._size, self._pending = path.open("xb", buffering=0), 0, bytearray()

    def write(self, data: bytes) -> None:
        self._pending += data

    def tell(self) -> int:
        return self._size + len(self._pending)

    def flush(self) -> None:
        """Nothing reaches the disk without an ending."""

    def commit(self, ending: bytes) -> None:
        try:
            self._put(self._pending + ending)
            os.fsync(self._file.fileno())  # some file systems only now say that they are full
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size and self._size + len(_ENDING))
                self._put(_ENDING if self._size else b"")  # where it was before, so it needs no new space
            self.close()
            raise
        self._size, self._pending = self.tell(), bytearray()

    def close(self) -> None:
        self._file.close()

    def _put(self, data: bytes | bytearray) -> None:
        self._file.seek(self._size)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


def _dump(content: dict[str, Any]) -> str:
    return yaml.dump(content, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), sort_keys=False)
