"""Undoes rosbag2's zstd compression, of whole files and of single messages, without metadata."""

import shutil
import sys
from contextlib import suppress
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAGIC = b"\x28\xb5\x2f\xfd"  # No serialised message starts so.
BLOCK = 2**14
CUT = (EOFError, zstd.ZstdError)


def unpack_file(path: Path, folder: Path) -> Path:
    """Of a file that is cut short, as much as there is."""
    plain = folder / path.stem
    with zstd.open(path, "rb") as source, plain.open("wb") as target, suppress(*CUT):
        shutil.copyfileobj(source, target, BLOCK)
    return plain


def unpack_message(data: bytes) -> bytes:
    return zstd.decompress(data) if data[: len(MAGIC)] == MAGIC else data
