"""Reads rosbag2 (MCAP, SQLite, split, damaged) and ROS 1 bags as a stream."""

import logging
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection
from rosbags.typesys.store import Typestore

from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError, broken_library
from rsm_scheduler.recording.compression import unpack_file, unpack_message
from rsm_scheduler.recording.message_types import known_types, stores_for
from rsm_scheduler.recording.salvage import salvage
from rsm_scheduler.recording.topic_log import Recorded, TopicLog
from rsm_scheduler.resources import share_folder

logger = logging.getLogger("rsm_scheduler")

PLAIN_PATH = re.compile(r"(?!//)[\w/.:+ -]+", re.ASCII)
EMPTY_ARRAY = b"\0\1" + bytes(14)  # serialised
TRIAL_BYTES = 2**18


class Bag(TopicLog):
    """rosbags raises errors of many classes on bad files, so all are caught."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._readers: list[rosbag1.Reader | rosbag2.Reader] = []
        self._stores: dict[str, list[Typestore]] = {}
        self._tally = Tally()
        self._library_works = False

    @property
    def duration(self) -> int:
        return sum(reader.duration for reader in self._readers)

    def messages(self, names: Collection[str]) -> Iterator[Recorded]:
        for reader in self._readers:
            connections = [each for each in reader.connections if each.topic in names]
            try:
                for connection, time, data in reader.messages(connections) if connections else ():
                    message = self._decode(connection, data, isinstance(reader, rosbag1.Reader))
                    if message is not None:
                        yield connection.topic, time, message
            except Exception as error:
                self._rule_out_the_library()
                logger.warning("%s is damaged, and was read up to there: %s", self.path, error)

    def _decode(self, connection: Connection, data: bytes, is_ros1: bool) -> Any:
        if connection.topic not in self._stores:
            self._stores[connection.topic] = stores_for(connection)
        for store in self._stores[connection.topic]:
            with suppress(Exception):
                read = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
                return read(data if is_ros1 else unpack_message(data), connection.msgtype)
        self._rule_out_the_library()
        cause = "does not decode"
        if not self._stores[connection.topic]:
            cause = f"is a {connection.msgtype}; source the workspace that defines it"
        self._tally.add(connection.topic, "undecodable", f"skipped a message that {cause}")
        return None

    def _open(self) -> None:
        self._open_readers()
        for reader in self._readers:
            for connection in reader.connections:
                self.types[connection.topic] = connection.msgtype
                self.counts[connection.topic] += connection.msgcount

    def _open_readers(self) -> None:
        path = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        if (path / "bag").is_dir():
            path = path / "bag"  # A run folder.
        self.path = path
        if path.suffix == ".bag" and path.is_file():
            if self._add(rosbag1.Reader, path):
                raise InputError(f"{path}: damaged, or no ROS 1 bag; try 'rosbag reindex'")
            return
        files = [path] if path.is_file() else _storage_files(path)
        if path.is_dir() and not any(map(_is_misread_by_sqlite, files)):
            error = "metadata.yaml is missing"
            if (path / "metadata.yaml").exists():
                error = self._add(rosbag2.Reader, path)
            if not error:
                if getattr(self._readers[0], "compression_mode", None):
                    return
                # As a folder, rosbags silently skips a topic whose QoS the metadata words
                # differently from the file. Only a compressed bag needs its metadata.
                self._stack.close()
                self._readers.clear()
            elif files:
                logger.warning("%s: %s; reading its files one by one", path, error)
            else:
                raise InputError(f"{path}: not a bag: it has no .mcap or .db3 file, and {error}")
        for file in sorted(files, key=_natural_order):
            if file.suffix == ".zstd":
                file = unpack_file(file, self._scratch_folder())
            unfinished = Path(f"{file}-wal").exists()
            if unfinished or self._add(rosbag2.Reader, self._under_a_plain_name(file)):
                self._add_salvaged(file)
        if not self._readers:
            raise InputError(f"{path}: damaged or not a bag; no message in it can be read")

    def _add(self, reader: Callable[[Path], Any], path: Path) -> str:
        """Returns what went wrong, if anything."""
        try:
            self._readers.append(self._stack.enter_context(reader(path)))
        except Exception as error:
            self._rule_out_the_library()
            return str(error) or type(error).__name__
        return ""

    def _rule_out_the_library(self) -> None:
        """Its errors look the same whether the bag is damaged or its own installation."""
        if self._library_works:
            return
        share_folder()  # Raises if our own message definitions are missing.
        try:
            with TemporaryDirectory() as folder:  # Removed at once, since room may be short.
                _write_and_read(Path(folder))
        except OSError:
            pass  # Without room for a trial, the bag keeps the blame.
        except Exception as error:
            raise broken_library("rosbags", error) from None
        self._library_works = True

    def _under_a_plain_name(self, file: Path) -> Path:
        if not _is_misread_by_sqlite(file):
            return file
        link = self._scratch_folder() / "bag.db3"
        link.symlink_to(file.absolute())
        return link

    def _scratch_folder(self) -> Path:
        return Path(self._stack.enter_context(TemporaryDirectory()))

    def _add_salvaged(self, file: Path) -> None:
        copy = self._scratch_folder() / "salvaged"
        count = salvage(file, copy)
        if count:
            self._add(rosbag2.Reader, copy)
        if self._readers:
            logger.warning(
                "%s is cut short or damaged; reading its %d intact messages", file, count
            )


def _write_and_read(folder: Path) -> None:
    # SQLite raises no OSError on a full disk, so the room is tried first.
    (room := folder / "room").write_bytes(bytes(TRIAL_BYTES))
    room.unlink()
    store, kind = known_types(), "std_msgs/msg/ByteMultiArray"
    for storage in rosbag2.StoragePlugin:
        writer = rosbag2.Writer(folder / storage.name, version=8, storage_plugin=storage)
        writer.set_compression(rosbag2.CompressionMode.MESSAGE, rosbag2.CompressionFormat.ZSTD)
        with writer:
            writer.write(writer.add_connection("/trial", kind, typestore=store), 1, EMPTY_ARRAY)
        with rosbag2.Reader(folder / storage.name) as reader:
            ((_, _, data),) = reader.messages()
            store.deserialize_cdr(data, kind)


def _is_misread_by_sqlite(file: Path) -> bool:
    """rosbags puts the path into a URI without escaping it."""
    return ".db3" in file.suffixes and not PLAIN_PATH.fullmatch(str(file))


def _storage_files(folder: Path) -> list[Path]:
    """A recorder that was killed while it compressed a file leaves that in both forms."""
    plain = [*folder.glob("*.mcap"), *folder.glob("*.db3")]
    packed = [*folder.glob("*.mcap.zstd"), *folder.glob("*.db3.zstd")]
    return plain + [file for file in packed if file.with_suffix("") not in plain]


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
