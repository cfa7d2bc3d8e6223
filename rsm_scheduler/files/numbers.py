"""Numbers and times as people write them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.errors import InputError, quoted
from rsm_scheduler.files.blocks import NotPlainError, shapes_of

MAX_LENGTH = 1_000
PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?|[+-]?(nan|inf|infinity)", re.I | re.A)
USUAL = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?")
USUAL_SHAPE = re.compile(r"([+-]?0{1,30}([.,]0{1,30})?([eE][+-]?0{1,2})?)?")
GROUPED = re.compile(r"[+-]?\d{1,3}([.,' \u00a0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
TIME_OF_DAY = re.compile(r"(\d+):([0-5]\d):([0-5]\d([.,]\d+)?)")
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


class NumberReader:
    """Reads the numbers of one file, which must keep to one decimal mark."""

    def __init__(self, *, commas_are_decimal: bool = False) -> None:
        self._commas_are_decimal = commas_are_decimal
        self._first_time_of_day: Decimal | None = None
        self._examples: dict[str, str] = {}

    def number(self, text: str) -> float:
        return float(self._plain(text))

    def exact_number(self, text: str) -> Decimal:
        return Decimal(self._plain(text))

    def time(self, text: str, unit: int = SECOND) -> int:
        """Nanoseconds, from a number of `unit`s, a time of day, or a date with a time."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"{quoted(text)} is too long to be a time")
        if match := TIME_OF_DAY.fullmatch(text):
            value = self._time_of_day(match) * SECOND
        else:
            value = Decimal(_date(text)) if ":" in text else self.exact_number(text) * unit
        if not value.is_finite() or abs(value) >= 2**63:
            raise InputError(
                f"{quoted(text)} is not a time up to the year 2262; "
                "name any unit, as in 'time (ms)'"
            )
        return round(value)

    def numbers(self, cells: Sequence[str]) -> Array:
        """Of a plain column. An empty cell gives NaN."""
        filled = self._plain_cells(cells)
        if "" in filled:
            filled = [it or "nan" for it in filled]
        return np.fromiter(map(float, filled), float, len(filled))

    def times(self, cells: Sequence[str], unit: int) -> Indices:
        """What `time` gives for each cell of a plain column."""
        distinct = list(set(cells))  # Rows often share their stamp.
        if "" in distinct:
            raise NotPlainError
        exact = map(Decimal(unit).__mul__, map(Decimal, self._plain_cells(distinct)))
        times = dict(zip(distinct, map(round, exact), strict=True))
        if max(map(abs, times.values())) >= 2**63:
            raise NotPlainError
        return np.fromiter(map(times.get, cells), np.int64, len(cells))

    def _plain_cells(self, cells: Sequence[str]) -> Sequence[str]:
        """They are plain if they are usual numbers, with a decimal mark that is the file's."""
        shapes = shapes_of(cells)
        marks = set(".,").intersection("".join(shapes))
        if not (all(map(USUAL_SHAPE.fullmatch, shapes)) and marks <= self._examples.keys()):
            raise NotPlainError
        return "\n".join(cells).replace(",", ".").split("\n") if "," in marks else cells

    def _time_of_day(self, match: re.Match[str]) -> Decimal:
        seconds = (int(match[1]) * 60 + int(match[2])) * 60 + Decimal(match[3].replace(",", "."))
        if self._first_time_of_day is None:
            self._first_time_of_day = seconds
        if abs(seconds - self._first_time_of_day) > 12 * 3600:
            raise InputError(f"{match[0]!r} may be on another day than the first row; add dates")
        return seconds

    def _plain(self, given: str) -> str:
        if "." in self._examples and "," not in self._examples and USUAL.fullmatch(given):
            return given
        text = given.strip().replace("\u2212", "-")
        if len(text) > MAX_LENGTH:
            raise InputError(f"{quoted(given)} is too long to be a number")
        match = GROUPED.fullmatch(text)
        if match and (match[2] or match[3] or match[1] not in ".,"):
            text = text.replace(match[1], "")
        elif THOUSANDS_OR_DECIMAL.fullmatch(text) and not self._commas_are_decimal:
            meanings = f"{text.replace(',', '.')} or {text.replace(',', '')}"
            raise InputError(f"{quoted(given)} is ambiguous: write {meanings}")
        plain = text.replace(",", ".")
        if not PLAIN.fullmatch(plain):
            raise InputError(f"{quoted(given)} is not a number")
        for mark in ".,":
            if mark in text:
                self._examples.setdefault(mark, given)
        self._commas_are_decimal |= "," in text
        if len(self._examples) == 2:
            point, comma = self._examples["."], self._examples[","]
            raise InputError(f"the file has both {point!r} and {comma!r}; use one decimal mark")
        return plain


def _date(text: str) -> int:
    from dateutil import parser  # The scheduler node is spared its megabyte.

    year_first = text[:4].isdigit()
    dotted = re.match(r"\d{1,2}\.\d{1,2}\.", text) is not None
    try:
        if not re.search(r"\d{4}|\d+/\d+/\d+", text.split(":")[0]):
            raise ValueError("no date")
        moment = parser.parse(text, dayfirst=dotted)
        ambiguous = not year_first and not dotted and moment != parser.parse(text, dayfirst=True)
    except (ValueError, OverflowError):
        raise InputError(
            f"{quoted(text)} is not a time; write seconds or 2025-01-31 12:00:00.5"
        ) from None
    if ambiguous:
        raise InputError(
            f"in {quoted(text)} either the day or the month is first; write YYYY-MM-DD"
        )
    elapsed = moment.replace(tzinfo=moment.tzinfo or timezone.utc) - EPOCH
    return elapsed // timedelta(microseconds=1) * 1000
