"""Splits ArduPilot's DataFlash format into a table for each kind of record.

pymavlink knows how a record is laid out. Its reader is not used: that stops at the first record
of an unknown kind, prints a line for each damaged byte, and never ends on a length of 0.
"""

import logging
import struct
from collections.abc import Collection
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, null_term

from rsm_scheduler.errors import InputError
from rsm_scheduler.files.table import MAX_TABLE_BYTES

logger = logging.getLogger("rsm_scheduler")

MARK, HEADER = b"\xa3\x95", 3  # A record begins with the mark and a byte for its kind.
FMT, FMT_BODY = 128, struct.Struct("<BB4s16s64s")  # the record that describes another kind

Columns = dict[str, Any]
Layout = tuple[str, str, str]  # a name, a letter for each field's type, and the fields' names


def read_tables(path: Path, names: Collection[str]) -> dict[str, Columns]:
    """Of the records with those names. Numbers are scaled as their types say."""
    size = path.stat().st_size
    if size > MAX_TABLE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_TABLE_BYTES // 2**20:,} MiB")
    with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as data:
        bodies, intact = _split(data, names)
    if intact < size:
        lost = f"{size - intact:,} of its {size:,} bytes"
        logger.warning("%s is cut short or damaged; reading all but %s", path, lost)
    # Where damage has given a name a second layout, the one with more records wins.
    layouts = sorted(filter(bodies.get, bodies), key=lambda it: len(bodies[it]))
    return {layout[0]: _columns(layout, bodies[layout]) for layout in layouts}


def _split(data: mmap, names: Collection[str]) -> tuple[dict[Layout, bytearray], int]:
    """The bodies of the wanted records, and the number of bytes in intact records of any kind.

    There are no checksums, so a record counts as intact if the next begins where it ends.
    """
    bodies: dict[Layout, bytearray] = {}
    lengths = {FMT: HEADER + FMT_BODY.size}
    wanted: dict[int, bytearray | None] = {}
    start, size, intact = data.find(MARK), len(data), 0
    while 0 <= start <= size - HEADER:
        kind = data[start + len(MARK)]
        end = start + lengths.get(kind, size + 1)
        if end > size or not MARK.startswith(data[end : end + len(MARK)]):
            start = data.find(MARK, start + 1)
            continue
        if (body := wanted.get(kind)) is not None:
            body += data[start + HEADER : end]
        elif kind == FMT:
            described, length, *texts = FMT_BODY.unpack(data[start + HEADER : end])
            name, types, _ = layout = tuple(map(null_term, texts))
            is_wanted = name in names
            # Others may have types that are newer than pymavlink.
            fits = _length(types) == length or not (is_wanted or _length(types))
            if fits and described != FMT and length >= HEADER:
                lengths[described] = length
                wanted[described] = bodies.setdefault(layout, bytearray()) if is_wanted else None
        intact, start = intact + end - start, end
    return bodies, intact


def _length(types: str) -> int | None:
    if not set(types) <= FORMAT_TO_STRUCT.keys():
        return None
    return HEADER + struct.calcsize("<" + "".join(FORMAT_TO_STRUCT[it][0] for it in types))


def _columns(layout: Layout, bodies: bytearray) -> Columns:
    name, types, fields = layout
    described = DFFormat(0, name, _length(types), types, fields)
    codes = [FORMAT_TO_STRUCT[it][0] for it in types]
    record = np.dtype([("", f"S{it[:-1]}" if it.endswith("s") else f"<{it}") for it in codes])
    table = np.frombuffer(bodies, record)
    keys = zip(described.columns, record.names or (), described.msg_mults, strict=False)
    return {field: _scaled(table[key], scale) for field, key, scale in keys}


def _scaled(column: Any, scale: float | None) -> Any:
    if column.dtype.kind == "f":
        with np.errstate(invalid="ignore"):  # Damage can make any kind of NaN.
            return np.where(np.isfinite(column), column, np.nan)
    return column * scale if scale else column
