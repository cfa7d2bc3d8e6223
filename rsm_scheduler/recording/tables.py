"""Recordings and ground truth as tables."""

import logging
import re
import sqlite3
from array import array
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Sample
from rsm_scheduler.cycle.system import System
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.files.table import Table, as_key, open_table

logger = logging.getLogger("rsm_scheduler")

TIME_UNITS = {"s": SECOND, "sec": SECOND, "ms": 10**6, "us": 10**3, "µs": 10**3, "ns": 1}
VALUE_COLUMN = re.compile(r"value.*|v?[xyz]")
COMPONENT = re.compile(r"(.+?)[._:]v?([xyz]|\d+)")
NO_VALUE = ("", "-", "na", "n/a", "#n/a", "null", "none")

Row = tuple[int, str, list[float]]  # time, sensor, values


class SortedRows:
    """Rows in order of time. They are sorted on disk, so memory does not grow with the file."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE rows (time INTEGER, sensor TEXT, value BLOB)")
        packed = ((time, name, array("d", values).tobytes()) for time, name, values in rows)
        try:
            self._database.executemany("INSERT INTO rows VALUES (?, ?, ?)", packed)
        except BaseException:
            self.close()
            raise
        self.first, self.last = self._database.execute(
            "SELECT min(time), max(time) FROM rows"
        ).fetchone()

    def __iter__(self) -> Iterator[tuple[int, str, Array]]:
        for time, name, value in self._database.execute("SELECT * FROM rows ORDER BY 1, 2, 3"):
            yield time, name, np.frombuffer(value)

    def close(self) -> None:
        self._database.close()


def read_samples(path: Path, system: System) -> SortedRows:
    """Either columns time, sensor and value, or time and one column for each sensor."""
    with open_table(path, "time") as table:
        read = _long_rows if "sensor" in table.columns else _wide_rows
        rows = SortedRows(read(table, _Names(path, system), system))
    if rows.first is None:
        rows.close()
        examples = ", ".join(list(system.sensors)[:5])
        raise InputError(
            f"{path}: holds no sample of a configured sensor, such as {examples}; "
            "name them in a 'sensor' column, or in headings such as gps.x"
        )
    return rows


def as_samples(rows: SortedRows) -> Iterator[Sample]:
    return (Sample(time, 0, name, value) for time, name, value in rows)


def read_truth(path: Path, dimensions: int) -> Iterator[tuple[int, Array]]:
    """The whole file is checked before this returns."""
    with open_table(path, "time") as table:
        for axis in "xyz"[:dimensions]:
            if axis not in table.columns:
                raise InputError(f"{table.header_place}: the column {axis!r} is missing")
        columns = [table.columns.index(axis) for axis in "xyz"[:dimensions]]
        for column in columns:
            table.require_si_unit(column)
        rows = SortedRows(
            (time, "", values)
            for place, time, cells in _timed(table)
            if len(values := _values(table, place, cells, columns)) == dimensions
            and np.isfinite(values).all()
        )
    if rows.first is None:
        raise InputError(f"{path}: holds no position")
    return _positions(rows)


def _positions(rows: SortedRows) -> Iterator[tuple[int, Array]]:
    with closing(rows):
        yield from ((time, position) for time, _, position in rows)


class _Names:
    """Matches names in any letter case, where that leaves no doubt."""

    def __init__(self, path: Path, system: System) -> None:
        self._path = path
        self._sensors = system.sensors
        self._loose: dict[str, str | None] = {}
        for name in system.sensors:
            self._loose[as_key(name)] = None if as_key(name) in self._loose else name
        self._skipped: set[str] = set()

    def find(self, name: str) -> str | None:
        return name if name in self._sensors else self._loose.get(as_key(name))

    def skip(self, name: str) -> None:
        if name not in self._skipped and len(self._skipped) < 20:
            self._skipped.add(name)
            logger.warning("%s: skipping %s", self._path, unknown("sensor", name, self._sensors))


def _long_rows(table: Table, names: _Names, system: System) -> Iterator[Row]:
    columns = [index for index, key in enumerate(table.columns) if VALUE_COLUMN.fullmatch(key)]
    if not columns:
        raise InputError(f"{table.header_place}: no column 'value', or 'x' and 'y', in metres")
    columns.sort(key=lambda index: _value_order(table.columns[index]))
    for column in columns:
        table.require_si_unit(column)
    sensor = table.columns.index("sensor")
    for place, time, cells in _timed(table):
        name = names.find(cells[sensor])
        if name is None:
            names.skip(cells[sensor])
        elif values := _values(table, place, cells, columns):
            yield time, name, _fitting(place, name, values, system)


def _wide_rows(table: Table, names: _Names, system: System) -> Iterator[Row]:
    parts: dict[str, list[tuple[tuple[int, str], int]]] = {}
    for index, key in enumerate(table.columns):
        name, component = names.find(table.headings[index]) or names.find(key), ""
        if name is None and (match := COMPONENT.fullmatch(key)):
            name, component = names.find(match[1]), match[2]
        if name:
            table.require_si_unit(index)
            parts.setdefault(name, []).append(((len(component), component), index))
        elif key not in ("time", ""):
            names.skip(table.headings[index])
    columns = {name: [index for _, index in sorted(found)] for name, found in parts.items()}
    for place, time, cells in _timed(table):
        for name, indices in columns.items():
            if values := _values(table, place, cells, indices):
                yield time, name, _fitting(place, name, values, system)


def _value_order(key: str) -> tuple[bool, int, str]:
    """value, value2, … value10, then x, y, z."""
    return not key.startswith("value"), len(key), key


def _timed(table: Table) -> Iterator[tuple[str, int, list[str]]]:
    column = table.columns.index("time")
    unit = table.unit(column).replace("utc", "").replace("seconds", "s") or "s"
    if unit not in TIME_UNITS:
        raise InputError(f"{table.header_place}: {unknown('unit of time', unit, TIME_UNITS)}")
    for line, cells in table.rows():
        place = table.place(line)
        with located(f"{place}, time"):
            time = table.numbers.time(cells[column], TIME_UNITS[unit])
        yield place, time, cells


def _values(table: Table, place: str, cells: list[str], columns: list[int]) -> list[float]:
    """Up to the last cell that is filled. A gap before that is NaN, which the filter rejects."""
    texts = [cells[column] for column in columns]
    while texts and texts[-1].lower() in NO_VALUE:
        texts.pop()
    with located(place):
        return [
            np.nan if text.lower() in NO_VALUE else table.numbers.number(text) for text in texts
        ]


def _fitting(place: str, name: str, values: list[float], system: System) -> list[float]:
    spec = system.sensors[name]
    if len(values) != spec.model.rows and not spec.has_height(len(values)):
        raise InputError(
            f"{place}: sensor {name!r} needs {spec.model.rows} values, not {len(values)}"
        )
    return values
