"""Typed reading of one mapping of the configuration, with errors that name the place."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from math import inf, isfinite
from typing import Any

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, located, unknown, whole_number
from rsm_scheduler.estimation.checks import as_array
from rsm_scheduler.files.numbers import NumberReader
from rsm_scheduler.files.yaml_file import Entry

FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Section:
    """A default of None makes a key required. What is read is noted in `resolved`."""

    def __init__(
        self,
        entry: Entry,
        keys: Collection[str],
        *,
        numbers: NumberReader | None = None,
        note_defaults: bool = True,
    ) -> None:
        self.place = entry.place
        self.resolved: dict[str, Any] = {}
        self._numbers = numbers or NumberReader()
        self._note_defaults = note_defaults
        if not isinstance(entry.value, dict):
            raise InputError(f"{entry.place}: expected keys such as {next(iter(keys))!r} here")
        for key, given in entry.value.items():
            if key not in keys:
                raise InputError(f"{given.place}: {unknown('key', key, keys)}")
        self._entries: dict[str, Entry] = {
            key: given for key, given in entry.value.items() if given.value is not None
        }

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def place_of(self, key: str) -> str:
        return self._entries[key].place if key in self else self.place

    def text(self, key: str, default: str | None = None) -> str:
        with self._reading(key, default) as value:
            if isinstance(value, list | dict):
                raise InputError(f"{key} must be one value")
            return str(self._note(key, str(value).strip()))

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        given = self.text(key, default)
        for choice in choices:
            if choice.lower() == given.lower():
                return str(self._note(key, choice))
        raise InputError(f"{self.place_of(key)}: {unknown(key, given, choices)}")

    def flag(self, key: str, default: bool) -> bool:
        return bool(self._note(key, FLAGS[self.choice(key, FLAGS, str(default))]))

    def number(
        self, key: str, default: float | None = None, *, least: float = 0.0, most: float = inf
    ) -> float:
        with self._reading(key, default) as value:
            number = self._as_number(key, value)
            if not (isfinite(number) and least <= number <= most):
                limits = f"at least {least:g}" if most == inf else f"from {least:g} to {most:g}"
                raise InputError(f"{key} must be finite and {limits}, not {value}")
            return float(self._note(key, number))

    def integer(
        self, key: str, default: int | None = None, *, least: int = 0, most: int = 2**32 - 1
    ) -> int:
        with self._reading(key, default) as value:
            return int(self._note(key, self._as_integer(key, value, least, most)))

    def integers(self, key: str) -> tuple[int, ...]:
        with self._reading(key, []) as value:
            return tuple(self._note(key, [self._as_integer(key, item) for item in _listed(value)]))

    def texts(self, key: str) -> tuple[str, ...]:
        with self._reading(key, []) as value:
            return tuple(self._note(key, [str(item) for item in _listed(value)]))

    def pairs(self, key: str) -> dict[str, str]:
        """A mapping to single values. In a table's cell, it is written `id: 3, role: tag`."""
        with self._reading(key, None) as value:
            if isinstance(value, dict):
                pairs = {name: entry.value for name, entry in value.items()}
            else:
                parts = (
                    re.split("[:=]", it, maxsplit=1) for it in str(value).strip("{}").split(",")
                )
                pairs = {it[0].strip(): it[1].strip() if it[1:] else None for it in parts}
            if isinstance(value, list) or not all(isinstance(it, str) for it in pairs.values()):
                raise InputError(f"{key} must give each field one value, as in {{id: 3}}")
            return dict(self._note(key, pairs))

    def array(self, key: str, default: Any = None) -> Array:
        """A number, a list, or a list of lists. In a table's cell, spaces separate numbers."""
        with self._reading(key, default) as value:
            if isinstance(value, str) and len(words := value.strip("[]").split()) > 1:
                value = [word.rstrip(",") for word in words]
            array = as_array(key, self._as_numbers(key, value))
            self._note(key, array.tolist())
            return array

    def anything(self, key: str) -> Any:
        """Numbers and flags, where they look like such. A list of numbers is an array."""
        with self._reading(key, None) as value:
            with suppress(InputError):
                if (array := self.array(key)).ndim:
                    return array.copy()
            return self._note(key, self._guessed(value))

    def section(self, key: str, keys: Collection[str]) -> "Section":
        section = Section(self._entries.get(key, Entry({}, self.place)), keys)
        self.resolved[key] = section.resolved
        return section

    def entries(self, key: str) -> list[Entry]:
        """The mappings in a list."""
        if key not in self:
            return []
        given = self._entries[key]
        if not isinstance(given.value, list) or not all(isinstance(i, dict) for i in given.value):
            raise InputError(f"{given.place}: {key} must be a list, each item starting '- key:'")
        return [Entry(item, next(iter(item.values()), given).place) for item in given.value]

    @contextmanager
    def _reading(self, key: str, default: Any) -> Iterator[Any]:
        with located(self.place_of(key)):
            if key not in self and default is None:
                raise InputError(f"{key} is missing")
            yield self._entries[key].value if key in self else default

    def _note(self, key: str, value: Any) -> Any:
        if key in self or self._note_defaults:
            self.resolved[key] = value
        return value

    def _guessed(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._guessed(entry.value) for key, entry in value.items()}
        if isinstance(value, list):
            return [self._guessed(item) for item in value]
        with suppress(InputError):
            number = self._as_number("", value)
            return (
                int(number) if str(value).lstrip("+-").isdecimal() and isfinite(number) else number
            )
        return {"true": True, "false": False}.get(str(value).lower(), value)

    def _as_number(self, key: str, value: Any) -> float:
        if isinstance(value, list | dict) or value is None:
            raise InputError(f"{key} must be a number")
        with located(key):
            return self._numbers.number(value) if isinstance(value, str) else float(value)

    def _as_numbers(self, key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._as_numbers(key, item) for item in value]
        return self._as_number(key, value)

    def _as_integer(self, key: str, value: Any, least: int = 0, most: int | None = None) -> int:
        number = self._as_number(key, value)
        return whole_number(key, int(number) if number.is_integer() else number, least, most)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
