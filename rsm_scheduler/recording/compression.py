"""Undoes rosbag2's compression, of files, chunks and single messages, without metadata."""

import shutil
from contextlib import suppress
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any

from rsm_scheduler.recording.scratch import writing_temporary_files


def _zstd_library() -> Any:
    """rosbags brings one of these, depending on its version and on Python's."""
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return import_module(name)
    return import_module("zstandard")


zstd = _zstd_library()

MAGIC = b"\x28\xb5\x2f\xfd"  # No serialised message starts so.
BLOCK = 2**14
CUT = (EOFError, zstd.ZstdError)


@writing_temporary_files()
def unpack_file(path: Path, folder: Path) -> Path:
    """Of a file that is cut short, as much as there is."""
    plain = folder / path.stem
    with zstd.open(path, "rb") as source, plain.open("wb") as target, suppress(*CUT):
        shutil.copyfileobj(source, target, BLOCK)
    return plain


def unpack_chunk(data: bytes, compression: str) -> bytes:
    """Of an MCAP file. rosbags brings lz4 too."""
    library = {"zstd": zstd, "lz4": import_module("lz4.frame")}[compression]
    with library.open(BytesIO(data), "rb") as source:
        return bytes(source.read())


def unpack_message(data: bytes) -> bytes:
    return bytes(zstd.decompress(data)) if data[: len(MAGIC)] == MAGIC else data
