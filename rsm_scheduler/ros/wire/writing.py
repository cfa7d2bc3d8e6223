"""From our records to bytes."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, lru_cache, partial
from operator import attrgetter
from struct import Struct
from typing import Any, cast

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Names, Record
from rsm_scheduler.ros.encoding import record_class
from rsm_scheduler.ros.wire.cdr import CODES, LENGTH, NUMBERS, PREAMBLE, TEXTS, padding

Writer = Callable[[bytearray, Any], None]

HEADER = Struct("<iIIx")  # the stamp, and a frame_id that has only its closing zero
STAMP_LIMIT = 2**31 * SECOND
ZEROS = [bytes(count) for count in range(8)]


def serialize(record: Record) -> bytes:
    data = bytearray(PREAMBLE)
    _record(data, record)
    return bytes(data + ZEROS[-len(data) % 4])


def _record(data: bytearray, record: Record) -> None:
    # A driver's wild stamp must not cost the log its cycle. At the limit it is still refused.
    time = min(max(record.time, -STAMP_LIMIT), STAMP_LIMIT - 1)
    data += ZEROS[-len(data) % 4] + HEADER.pack(*divmod(time, SECOND), 1)
    writers, values_of = _layout(cast(Hashable, type(record)))
    for write, value in zip(writers, values_of(record), strict=True):
        write(data, value)


@cache
def _layout(record: Any) -> tuple[list[Writer], Callable[[Any], Any]]:
    _, *fields = record_class(record).get_fields_and_field_types().items()
    return [_writer(kind) for _, kind in fields], attrgetter(*(name for name, _ in fields))


def _writer(kind: str) -> Writer:
    if kind in CODES:
        return partial(_number, Struct(f"<{CODES[kind]}"))
    others: dict[str, Writer] = {"string": _text, TEXTS: _texts, NUMBERS: _numbers}
    return others.get(kind, _records)


def _number(struct: Struct, data: bytearray, value: float) -> None:
    data += ZEROS[padding(len(data), struct.size)] + struct.pack(value)


def _text(data: bytearray, text: str) -> None:
    encoded = text.encode().partition(b"\0")[0] + b"\0"
    data += ZEROS[-len(data) % 4] + LENGTH.pack(len(encoded)) + encoded


def _texts(data: bytearray, texts: Names) -> None:
    data += ZEROS[-len(data) % 4] + _packed(tuple(texts))


@lru_cache(maxsize=32)
def _packed(texts: Names) -> bytes:
    """The same names come cycle after cycle."""
    data = bytearray(LENGTH.pack(len(texts)))
    for text in texts:
        _text(data, text)
    return bytes(data)


def _numbers(data: bytearray, values: Array) -> None:
    packed = np.asarray(values, "<d").tobytes()
    data += ZEROS[-len(data) % 4] + LENGTH.pack(len(packed) // 8)
    if packed:
        data += ZEROS[padding(len(data), 8)] + packed


def _records(data: bytearray, records: Sequence[Record]) -> None:
    data += ZEROS[-len(data) % 4] + LENGTH.pack(len(records))
    for record in records:
        _record(data, record)
