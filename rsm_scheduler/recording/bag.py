"""Reads rosbag2 (MCAP, SQLite, split, damaged) and ROS 1 bags as a stream."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.message_types import known_types
from rsm_scheduler.recording.salvage import salvage

logger = logging.getLogger("rsm_scheduler")


class Bag:
    """A context manager. rosbags raises errors of many classes on bad files, so all are caught."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.is_plain_rosbag2 = False  # whole, so that `ros2 bag play` takes it too
        self._readers: list[rosbag1.Reader | rosbag2.Reader] = []
        self._stores: dict[str, list[Typestore]] = {}
        self._stack = ExitStack()
        self._tally = Tally()

    def __enter__(self) -> "Bag":
        with ExitStack() as undo:
            undo.callback(self._stack.close)
            self._open()
            undo.pop_all()
        for reader in self._readers:
            for connection in reader.connections:
                self.types[connection.topic] = connection.msgtype
                self.counts[connection.topic] += connection.msgcount
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    @property
    def duration(self) -> int:
        return sum(reader.duration for reader in self._readers)

    def listing(self) -> str:
        topics = (
            f"{name} ({self.types[name]}, {self.counts[name]})" for name in sorted(self.types)
        )
        return f"the bag has {', '.join(topics) or 'no topics'}"

    def find(self, topic: str, message: str, namespace: str = "") -> str | None:
        """The bag's name for a topic that has messages. A relative one may be in any namespace."""
        present = [name for name, count in self.counts.items() if count]
        wanted = topic.lstrip("/") if topic.startswith("/") else f"{namespace}/{topic}".lstrip("/")
        found = [name for name in present if name.lstrip("/") == wanted]
        if not found and not topic.startswith("/") and not namespace:
            found = [name for name in present if name.endswith(f"/{topic}")]
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {topic!r} could be {' or '.join(found)}; give the namespace"
            )
        if found and self.types[found[0]] != message:
            raise InputError(f"{self.path}: {found[0]} is {self.types[found[0]]}, not {message}")
        return found[0] if found else None

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of recording and decoded message. Other topics are never decoded."""
        for reader in self._readers:
            connections = [each for each in reader.connections if each.topic in topics]
            try:
                for connection, time, data in reader.messages(connections) if connections else ():
                    message = self._decode(connection, data, isinstance(reader, rosbag1.Reader))
                    if message is not None:
                        yield connection.topic, time, message
            except Exception as error:
                logger.warning("%s is damaged, and was read up to there: %s", self.path, error)

    def _decode(self, connection: Connection, data: bytes, is_ros1: bool) -> Any:
        if connection.topic not in self._stores:
            self._stores[connection.topic] = _stores_for(connection)
        for store in self._stores[connection.topic]:
            with suppress(Exception):
                read = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
                return read(data, connection.msgtype)
        self._tally.add(connection.topic, "undecodable", "skipped a message that does not decode")
        return None

    def _open(self) -> None:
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
        files = [path] if path.is_file() else [*path.glob("*.mcap"), *path.glob("*.db3")]
        if path.is_dir():
            error = "metadata.yaml is missing"
            if (path / "metadata.yaml").exists():
                error = self._add(rosbag2.Reader, path)
            if not error:
                self.is_plain_rosbag2 = True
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
            unfinished = Path(f"{file}-wal").exists()
            if unfinished or self._add(rosbag2.Reader, file):
                self.is_plain_rosbag2 = False
                self._add_salvaged(file)
        if not self._readers:
            raise InputError(f"{path}: damaged or not a bag; no message in it can be read")

    def _add(self, reader: Callable[[Path], Any], path: Path) -> str:
        """Returns what went wrong, if anything."""
        try:
            self._readers.append(self._stack.enter_context(reader(path)))
        except Exception as error:
            return str(error) or type(error).__name__
        return ""

    def _add_salvaged(self, file: Path) -> None:
        copy = Path(self._stack.enter_context(TemporaryDirectory())) / "salvaged"
        count = salvage(file, copy)
        if count:
            self._add(rosbag2.Reader, copy)
        if self._readers:
            logger.warning(
                "%s is cut short or damaged; reading its %d intact messages", file, count
            )


def _stores_for(connection: Connection) -> list[Typestore]:
    """The bag's own definition first, so that a bag outlives changes to the messages."""
    stores = [known_types(), known_types(humble=True)]
    if connection.msgdef.format == MessageDefinitionFormat.MSG and connection.msgdef.data:
        with suppress(Exception):
            own = get_typestore(Stores.EMPTY)
            own.register(get_types_from_msg(connection.msgdef.data, connection.msgtype))
            stores.insert(0, own)
    return stores


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
