"""The one exception for bad input, and the checks that several layers share."""

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from math import isfinite
from numbers import Integral, Real
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """For a message. A long value is cut, so that it cannot bury the cause."""
    text = repr(value)
    return text if len(text) <= 120 else f"{text[:40]}… ({len(str(value)):,} characters)"


def unknown(kind: str, name: object, choices: Collection[str]) -> InputError:
    """An error that offers the nearest valid name and, if they are few, all of them."""
    message = f"unknown {kind} {quoted(name)}"
    for match in get_close_matches(str(name)[:200].lower(), choices, n=1):
        message += f" (did you mean {match!r}?)"
    if 0 < len(choices) <= 30:
        message += f"; choose from {', '.join(choices)}"
    return InputError(message)


def pip(arguments: str) -> str:
    """The command that installs for this Python. Ubuntu 24.04 refuses a plain pip install."""
    if sys.prefix != sys.base_prefix:
        return f"{sys.executable} -m pip install {arguments}"
    return f"PIP_BREAK_SYSTEM_PACKAGES=1 pip install --user {arguments}"


def broken_library(name: str, error: Exception) -> InputError:
    return InputError(
        f"the {name} library is installed, but does not work ({type(error).__name__}: {error}); "
        f"install it again: {pip(f'--force-reinstall {name}')}"
    )


def look_up(kind: str, name: str, table: Mapping[str, T]) -> T:
    if name not in table:
        raise unknown(kind, name, table)
    return table[name]


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most}, not {number}")
    return number


def amount(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}")
    return float(value)


def names_in(argument: str, names: Iterable[str]) -> Iterable[str]:
    if isinstance(names, str):
        raise InputError(f"{argument} must be a list of names, such as [{names!r}]")
    return names
