"""Follows a `field` and a `match` into a message of any type."""

from array import array
from collections.abc import Hashable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from math import nan
from typing import Any, cast

import numpy as np

from rsm_scheduler.config.field_paths import FieldPath, Selector, spelled
from rsm_scheduler.errors import InputError

FLAGS = {"true": 1.0, "false": 0.0}


class FieldError(InputError):
    """The path does not fit the message's type."""


class Entries(list[Any]):
    """What a path finds in each entry of a list that it crosses."""


class _TooShort(Exception):
    """An index is beyond the end of this message's list."""


def is_list(value: Any) -> bool:
    return isinstance(value, list | np.ndarray | array)


def fields_of(message: Any) -> dict[str, str]:
    """From the lower-case name to the real one. Only these are ever looked up."""
    return _declared(cast(Hashable, type(message)))


def leaves(message: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every path to a number, a text or a list of those. A list's first entry stands for all."""
    for name in fields_of(message).values():
        value = getattr(message, name)
        inner = value[0] if is_list(value) and len(value) else value
        if fields_of(inner):
            yield from leaves(inner, f"{prefix}{name}{'[]' * is_list(value)}.")
        else:
            yield f"{prefix}{name}", value


def select(selector: Selector, message: Any) -> list[float] | None:
    """The field's numbers. None if the message holds nothing for this sensor."""
    try:
        found = [follow(message, path) for path in selector.field]
        is_wanted, places = True, None
        for wanted, value in _conditions(selector, message, found):
            if is_list(value):
                fitting = {at for at, each in enumerate(value) if _equals(each, wanted)}
                places = fitting if places is None else places & fitting
            else:
                is_wanted &= _equals(value, wanted)
        if not is_wanted or places == set():
            return None
        numbers = []
        for path, value in zip(selector.field, found, strict=True):
            chosen = _entry(value, min(places)) if places and is_list(value) else value
            numbers += _numbers(chosen, path, message)
        return numbers if numbers or not found else None
    except _TooShort:
        return None


def what_it_has(selector: Selector, message: Any) -> str:
    """Why `select` found nothing in a message."""
    try:
        found = [follow(message, path) for path in selector.field]
        values = [value for _, value in _conditions(selector, message, found)]
    except _TooShort as short:
        return str(short)
    shown = (np.array(value[:20]).tolist() if is_list(value) else value for value in values)
    named = zip(selector.match, shown, strict=False)
    return ", ".join(f"{spelled(path)} is {it!r}" for (path, _), it in named) or "the list is empty"


def follow(message: Any, path: FieldPath) -> Any:
    def walk(value: Any, depth: int) -> Any:
        for place, step in enumerate(path[depth:], depth):
            if is_list(value):
                return Entries(walk(entry, place) for entry in value)
            if step.name not in fields_of(value):
                raise _misfit(f"it has no field {spelled(path[: place + 1])!r}", message)
            value = getattr(value, fields_of(value)[step.name])
            if step.index is not None:
                if not is_list(value):
                    raise _misfit(f"its field {step.name!r} is no list", message)
                if step.index >= len(value):
                    raise _TooShort(f"{step.name} has {len(value)} entries, counted from 0")
                value = value[step.index]
        return value

    return walk(message, 0)


def _conditions(selector: Selector, message: Any, found: list[Any]) -> list[tuple[str, Any]]:
    """Each wanted value, with what the message has there."""
    paths = [path for path, _ in selector.match]
    if paths and found and isinstance(found[0], Entries):
        # The field needs an entry. If no key leads into its list, those that an entry has do.
        field = selector.field[0]
        prefix = next(field[:n] for n in range(len(field)) if is_list(follow(message, field[:n])))
        if not any(path[: len(prefix)] == prefix for path in paths):
            entries = follow(message, prefix)
            own = fields_of(entries[0]) if len(entries) else [path[0].name for path in paths]
            paths = [prefix + path if path[0].name in own else path for path in paths]
    return [
        (wanted, follow(message, path))
        for (_, wanted), path in zip(selector.match, paths, strict=True)
    ]


def _entry(values: Any, place: int) -> Any:
    if place >= len(values):
        raise _TooShort(f"the field's list has {len(values)} entries")
    return values[place]


def _numbers(value: Any, path: FieldPath, message: Any) -> list[float]:
    if isinstance(value, Entries) and value:
        raise _misfit(f"{spelled(path)!r} is in a list; give an index, or a match", message)
    if is_list(value):
        return [number for each in value for number in _numbers(each, path, message)]
    if {"x", "y"} <= fields_of(value).keys():
        parts = (getattr(value, name) for name in "xyz" if name in fields_of(value).values())
        return _numbers(list(parts), path, message)
    if isinstance(value, bytes):  # rclpy's form of a byte
        return [float(each) for each in value]
    if isinstance(value, str | bool) or fields_of(value):
        raise _misfit(f"its field {spelled(path)!r} is not a number", message)
    return [float(value)]


def _equals(value: Any, wanted: str) -> bool:
    if isinstance(value, str):
        return value.lstrip("/") == wanted.lstrip("/")
    if isinstance(value, bytes):
        value = int.from_bytes(value, "big")
    return not is_list(value) and bool(value == _as_number(wanted))


@cache
def _as_number(text: str) -> float:
    """Radios' addresses are often written in hexadecimal, and may be too long for a float."""
    for read in (int, lambda digits: int(digits, 0), float):
        try:
            return float(read(text)) if read is float else read(text)
        except ValueError:
            continue
    return FLAGS.get(text.lower(), nan)


@cache
def _declared(kind: Any) -> dict[str, str]:
    if hasattr(kind, "get_fields_and_field_types"):
        names = list(kind.get_fields_and_field_types())
    else:
        names = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    return {name.lower(): name for name in names if not name.startswith("_")}


def _misfit(cause: str, message: Any) -> FieldError:
    paths = [path + "[]" * is_list(value) for path, value in leaves(message)]
    return FieldError(f"{cause}; its fields are {', '.join(paths[:80])}")
