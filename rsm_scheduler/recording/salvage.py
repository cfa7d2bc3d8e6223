"""Copies the intact part of a damaged rosbag2 file, which bag libraries refuse as a whole."""

import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from rosbags.rosbag2 import StoragePlugin, Writer

from rsm_scheduler.recording.compression import unpack_chunk
from rsm_scheduler.recording.scratch import writing_temporary_files

MCAP_MAGIC = b"\x89MCAP0\r\n"
SCHEMA, CHANNEL, MESSAGE, CHUNK = 3, 4, 5, 6

Message = tuple[str, str, str, int, bytes]  # topic, type, definition, time, data


@writing_temporary_files()
def salvage(path: Path, target: Path) -> int:
    """Write what can be read of `path` to a new bag, and return the number of messages."""
    messages = _from_mcap(path) if path.suffix == ".mcap" else _from_sqlite(path, target.parent)
    connections, count = {}, 0
    with Writer(target, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for topic, message_type, definition, time, data in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message_type, msgdef=definition, rihs01="unknown"
                )
            writer.write(connections[topic], time, data)
            count += 1
    return count


def _from_mcap(path: Path) -> Iterator[Message]:
    schemas, channels = {}, {}
    # Past the damage, any parser's or decompressor's error can occur. Each marks the end.
    with path.open("rb") as file, suppress(Exception):
        if file.read(len(MCAP_MAGIC)) != MCAP_MAGIC:
            return
        for kind, body in _records(file, path.stat().st_size):
            if kind == SCHEMA:
                number, name, _ = body.read(2), _read_string(body), _read_string(body)
                schemas[number] = name, _read_string(body)
            elif kind == CHANNEL:
                number, schema = body.read(2), body.read(2)
                channels[number] = (
                    _read_string(body),
                    *schemas.get(schema, ("unknown/msg/Unknown", "")),
                )
            elif kind == MESSAGE:
                number, _, time, _ = struct.unpack("<2sIQQ", body.read(22))
                yield *channels[number], time, body.read()


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, BytesIO]]:
    """The whole records, those inside chunks included."""
    while len(head := file.read(9)) == 9 and head[0]:
        kind, length = struct.unpack("<BQ", head)
        body = BytesIO(content := file.read(min(length, size)))
        if kind == CHUNK:
            *_, checksum = struct.unpack("<QQQI", body.read(28))
            compression, _, plain = _read_string(body), body.read(8), body.read()
            if compression:
                plain = unpack_chunk(plain, compression)
                if checksum not in (0, crc32(plain)):
                    return
            yield from _records(BytesIO(plain), len(plain))
        elif len(content) == length:
            yield kind, body


def _read_string(body: BinaryIO) -> str:
    (length,) = struct.unpack("<I", body.read(4))
    return body.read(length).decode()


def _from_sqlite(path: Path, scratch: Path) -> Iterator[Message]:
    # A copy, since SQLite writes to the file when it recovers its log.
    copy = scratch / path.name
    for suffix in ("", "-wal", "-journal"):
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
    with closing(sqlite3.connect(copy)) as database, suppress(sqlite3.DatabaseError):
        database.execute("PRAGMA writable_schema = ON")  # Accepts a file shorter than it claims.
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        for topic, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            if topic in topics and isinstance(time, int) and time >= 0 and isinstance(data, bytes):
                name, message_type = topics[topic]
                yield name, message_type, "", time, data
