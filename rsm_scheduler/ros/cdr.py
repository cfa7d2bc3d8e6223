"""Reads messages' bytes into our records and look-alikes, several times faster than rclpy does.

The format is little-endian CDR: four bytes of preamble, then the fields in their order, each number
aligned to its own size. A text or a sequence starts with its length, and a text ends in a zero.
"""

import re
from collections import namedtuple
from collections.abc import Callable
from functools import cache, partial
from struct import Struct, calcsize
from struct import error as StructError
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message

from rsm_scheduler.cycle import messages
from rsm_scheduler.drivers.decoding import decode, time_of
from rsm_scheduler.ros.encoding import message_class, record_class

PREAMBLE = b"\x00\x01\x00\x00"
LENGTH = Struct("<I")

# The struct module's code for each of the types that get_fields_and_field_types names.
CODES = {
    "boolean": "?",
    "octet": "c",
    "float": "f",
    "double": "d",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
}
TEXTS, NUMBERS = "sequence<string>", "sequence<double>"
RECORDS = "sequence<rsm_scheduler/"  # and the record's name

# Appends what it reads at a place to a list, and returns the place after it.
Step = Callable[[bytes, int, list[Any]], int]


@cache
def message_reader(message: str) -> Callable[[bytes], Any]:
    """What it gives has the message's fields, but cannot be changed or published."""
    kind = message_class(message)
    return _reader(kind, None, lambda data: deserialize_message(data, kind))


@cache
def record_reader(record: Any) -> Callable[[bytes], Any]:
    kind = record_class(record)
    return _reader(kind, record, lambda data: decode(record, deserialize_message(data, kind)))


def _reader(kind: Any, record: Any, by_rclpy: Callable[[bytes], Any]) -> Callable[[bytes], Any]:
    """Whatever is unusual is left to rclpy: a type, another byte order, or a damaged message."""
    try:
        step = _Layout(kind, record).read
    except NotImplementedError:
        return by_rclpy

    def read(data: bytes) -> Any:
        if data[:2] != PREAMBLE[:2]:
            return by_rclpy(data)
        found: list[Any] = []
        try:
            step(data, len(PREAMBLE), found)
        except (StructError, ValueError):
            return by_rclpy(data)
        return found[0]

    return read


class _Layout:
    """Reads all values into one flat list, and then folds its slices into the nested parts."""

    def __init__(self, kind: Any, record: Any) -> None:
        self._is_record = record is not None
        self._steps: list[Step] = []
        self._folds: list[tuple[slice, Callable[[list[Any]], Any]]] = []
        self._run: list[tuple[str, int]] = []  # fields of fixed size in a row: code and alignment
        self._add_message(kind, 0, partial(_as_record, record) if record else _look_alike(kind))
        self._end_run()

    def read(self, data: bytes, place: int, found: list[Any]) -> int:
        values: list[Any] = []
        for step in self._steps:
            place = step(data, place, values)
        for part, build in self._folds:
            values[part] = (build(values[part]),)
        found += values
        return place

    def _add_message(self, kind: Any, start: int, build: Callable[[list[Any]], Any]) -> None:
        types = kind.get_fields_and_field_types().values()
        if not types:
            raise NotImplementedError  # It has a hidden byte.
        for index, name in enumerate(types, start):
            self._add_field(name, index)
        self._folds.append((slice(start, start + len(types)), build))

    def _add_field(self, name: str, index: int) -> None:
        if name in CODES:
            self._run.append((CODES[name], calcsize(CODES[name])))
        elif array := re.fullmatch(r"(float|double|u?int\d+)\[(\d+)\]", name):
            number = np.dtype(f"<{CODES[array[1]]}")
            self._run.append((f"{int(array[2]) * number.itemsize}s", number.itemsize))
            self._folds.append((slice(index, index + 1), lambda it: np.frombuffer(it[0], number)))
        elif re.fullmatch(r"\w+/\w+", name):
            kind = message_class(name.replace("/", "/msg/"))
            self._add_message(kind, index, _look_alike(kind))
        else:
            self._end_run()
            self._steps.append(_text if name == "string" else self._sequence_step(name))

    def _sequence_step(self, name: str) -> Step:
        if self._is_record and name in (TEXTS, NUMBERS):
            return partial(_sequence, _text) if name == TEXTS else _numbers
        if self._is_record and name.startswith(RECORDS):
            record = getattr(messages, name[len(RECORDS) : -1])
            return partial(_sequence, _Layout(record_class(record), record).read)
        raise NotImplementedError

    def _end_run(self) -> None:
        if self._run:
            self._steps.append(partial(_fixed, [_struct(self._run, place) for place in range(8)]))
            self._run = []


def _padding(place: int, size: int) -> int:
    """Before a number of that size. Places count from the start of the preamble."""
    return (len(PREAMBLE) - place) % size


def _struct(run: list[tuple[str, int]], start: int) -> Struct:
    codes = "<"
    for code, alignment in run:
        codes += "x" * _padding(start + calcsize(codes), alignment) + code
    return Struct(codes)


def _fixed(by_alignment: list[Struct], data: bytes, place: int, found: list[Any]) -> int:
    struct = by_alignment[place % 8]
    found += struct.unpack_from(data, place)
    return place + struct.size


def _text(data: bytes, place: int, found: list[Any]) -> int:
    start = place + -place % 4 + 4
    end: int = start + LENGTH.unpack_from(data, start - 4)[0]
    if data.find(0, start, end) != end - 1:
        raise ValueError("a text must end at its first zero")
    found.append(data[start : end - 1].decode())
    return end


def _numbers(data: bytes, place: int, found: list[Any]) -> int:
    place += -place % 4 + 4
    count: int = LENGTH.unpack_from(data, place - 4)[0]
    if not count:
        found.append(messages.NOTHING)
        return place
    place += _padding(place, 8)
    found.append(np.frombuffer(data, "<d", count, place).copy())
    return place + 8 * count


def _sequence(step: Step, data: bytes, place: int, found: list[Any]) -> int:
    place += -place % 4 + 4
    items: list[Any] = []
    for _ in range(LENGTH.unpack_from(data, place - 4)[0]):  # A false length runs out of data.
        place = step(data, place, items)
    found.append(tuple(items))
    return place


@cache
def _look_alike(kind: Any) -> Callable[[list[Any]], Any]:
    types = kind.get_fields_and_field_types
    try:
        fields = namedtuple("Fields", types())  # type: ignore[misc]
    except ValueError:  # A field has the name of a keyword.
        raise NotImplementedError from None
    fields.get_fields_and_field_types = types  # type: ignore[attr-defined]
    return partial(tuple.__new__, fields)


def _as_record(record: Any, values: list[Any]) -> Any:
    return record(time_of(values[0].stamp), *values[1:])
