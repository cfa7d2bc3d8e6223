"""Recordings and ground truth as tables."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from math import isfinite
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import IMU, Sample
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.drivers.intake import longest_gap
from rsm_scheduler.errors import InputError, unknown
from rsm_scheduler.files.numbers import PLAIN
from rsm_scheduler.files.table import Table, as_key, open_table
from rsm_scheduler.recording.imu_columns import as_imu_sample, imu_columns
from rsm_scheduler.recording.sorted_rows import Row, SortedRows
from rsm_scheduler.recording.value_columns import Group, column_groups

logger = logging.getLogger("rsm_scheduler")

VALUE_COLUMN = re.compile(r"value.*|v?[xyz]")
COMPONENT = re.compile(r"(.+?)[._:](std(?:[._]?[xyz])?|v?[xyz]|\d+)")
STD_COLUMNS = ("std", "std_x", "std_y", "std_z")
NO_VALUE = ("", "-", "na", "n/a", "#n/a", "null", "none")
NO_TIME = (*NO_VALUE, "nan", "-nan", "nat")

MAX_WARNINGS = 5


def read_samples(path: Path, system: System) -> SortedRows:
    """Either columns time, sensor and value, or time and one column for each sensor."""
    with open_table(path, "time") as table:
        read = _long_rows if "sensor" in table.columns else _wide_rows
        rows = SortedRows(
            read(table, _Names(path, system), system, imu_columns(table) if system.imu else [])
        )
    for line in rows.drop_strays(longest_gap(system.period))[:MAX_WARNINGS]:
        logger.warning("%s: skipping a row whose time is far from all others", table.place(line))
    if rows.span() is None:
        rows.close()
        examples = ", ".join(list(system.sensors)[:5])
        raise InputError(
            f"{path}: holds no sample of a configured sensor, such as {examples}; "
            "each needs a time, and a name in a 'sensor' column or in a heading such as gps.x"
        )
    return rows


def as_samples(rows: SortedRows) -> Iterator[Sample]:
    for time, name, values, stds in rows:
        if name == IMU:
            yield as_imu_sample(time, values)
        elif len(stds):
            with np.errstate(all="ignore"):  # One that is not valid gives way to the configured.
                variances = stds * np.abs(stds)
            yield Sample(time, 0, name, values, np.diag(np.resize(variances, len(values))))
        else:
            yield Sample(time, 0, name, values)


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
            (time, line, "", values, [])
            for line, time, cells in _timed(table)
            if len(values := _values(table, line, cells, columns)) == dimensions
            and all(map(isfinite, values))
        )
    if rows.span() is None:
        raise InputError(f"{path}: holds no position")
    return _positions(rows)


def _positions(rows: SortedRows) -> Iterator[tuple[int, Array]]:
    with closing(rows):
        yield from ((time, position) for time, _, position, _ in rows)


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


def _long_rows(table: Table, names: _Names, system: System, imu: list[int]) -> Iterator[Row]:
    columns = {key: index for index, key in enumerate(table.columns) if VALUE_COLUMN.fullmatch(key)}
    if not columns:
        raise InputError(f"{table.header_place}: no column 'value', or 'x' and 'y', in metres")
    for column in columns.values():
        table.require_si_unit(column)
    groups = {name: column_groups(spec, columns) for name, spec in system.sensors.items()}
    stds = _std_columns(table, {key: index for index, key in enumerate(table.columns)})
    sensor = table.columns.index("sensor")
    for line, time, cells in _timed(table):
        name = names.find(cells[sensor])
        if inertial := _values(table, line, cells, imu):
            yield time, line, IMU, inertial, []
        if name is None:
            if not inertial:
                names.skip(cells[sensor])
        elif values := _sample(table, line, cells, system.sensors[name], groups[name]):
            yield time, line, name, values, _stds(table, line, cells, stds)
        elif not table.row_may_be_cut and _values(table, line, cells, list(columns.values())):
            raise InputError(f"{table.place(line)}: {_misplaced(system.sensors[name])}")


def _wide_rows(table: Table, names: _Names, system: System, imu: list[int]) -> Iterator[Row]:
    parts: dict[str, dict[str, int]] = {}
    for index, key in enumerate(table.columns):
        if key == "time":
            continue
        name, component = names.find(table.headings[index]) or names.find(key), ""
        if name is None and (match := COMPONENT.fullmatch(key)):
            name, component = names.find(match[1]), match[2]
        if name and parts.setdefault(name, {}).setdefault(component, index) != index:
            raise InputError(f"{table.header_place}: {key!r} repeats a column of sensor {name!r}")
        if not name and key and index not in imu:
            names.skip(table.headings[index])
    groups, stds = {}, {}
    for name, columns in parts.items():
        named = {re.sub("^std[._]?(?=.)", "std_", key): index for key, index in columns.items()}
        stds[name] = _std_columns(table, named)
        columns = {key: index for key, index in named.items() if key not in STD_COLUMNS}
        groups[name] = column_groups(system.sensors[name], columns)[:1]
        if not groups[name]:
            raise InputError(f"{table.header_place}: {_misplaced(system.sensors[name])}")
        for index in columns.values():
            if index in groups[name][0]:
                table.require_si_unit(index)
            else:
                kind, heading = system.sensors[name].type, table.headings[index]
                logger.warning("%s: skipping %r, which is no %s", table.path, heading, kind)
    for line, time, cells in _timed(table):
        if inertial := _values(table, line, cells, imu):
            yield time, line, IMU, inertial, []
        for name, group in groups.items():
            if values := _sample(table, line, cells, system.sensors[name], group):
                yield time, line, name, values, _stds(table, line, cells, stds[name])


def _std_columns(table: Table, columns: dict[str, int]) -> list[Group]:
    """One for each axis, or else one for all."""
    for key in filter(columns.__contains__, STD_COLUMNS):
        table.require_si_unit(columns[key])
    groups = ([columns.get(key) for key in keys] for keys in (STD_COLUMNS[1:], STD_COLUMNS[:1]))
    return [group for group in groups if any(column is not None for column in group)]


def _stds(table: Table, line: int, cells: list[str], groups: list[Group]) -> list[float]:
    for group in groups:
        if stds := _values(table, line, cells, group):
            return stds
    return []


def _misplaced(spec: SensorSpec) -> str:
    return f"sensor {spec.model.name!r} measures {spec.type}, and has values only in other columns"


def _timed(table: Table) -> Iterator[tuple[int, int, list[str]]]:
    column, unit = table.columns.index("time"), table.time_unit()
    time_of = lru_cache(1)(table.numbers.time)  # Rows often share their stamp.
    timed = untimed = 0
    for line, cells in table.rows(may_be_cut=True):
        text = cells[column]
        try:
            time = None if text.lower() in NO_TIME else time_of(text, unit)
        except InputError as error:
            # Among good stamps, a number that can be no time is one row's fault and not the file's.
            if timed <= untimed or not PLAIN.fullmatch(text[:100]):
                raise InputError(f"{table.place(line)}, time: {error}") from None
            time = None
        if time is None:
            untimed += 1
            if untimed <= MAX_WARNINGS:
                cause = f"its time is {text[:40] or 'empty'}"
                logger.warning("%s: skipping a row, since %s", table.place(line), cause)
            continue
        timed += 1
        yield line, time, cells


def _sample(
    table: Table, line: int, cells: list[str], spec: SensorSpec, groups: list[Group]
) -> list[float]:
    """From the first group of columns that has anything."""
    for group in groups:
        values = _values(table, line, cells, group)
        if not values:
            continue
        fits = spec.accepts(len(values))
        if fits and None not in group[: len(values)]:
            return values
        if table.row_may_be_cut:
            table.skip_cut_row(line)
            break
        given = sum(column is not None for column in group[: len(values)])
        wanted = f"{spec.model.rows} values, not {given}" if not fits else "a column for each axis"
        raise InputError(f"{table.place(line)}: sensor {spec.model.name!r} needs {wanted}")
    return []


def _values(
    table: Table, line: int, cells: list[str], columns: Sequence[int | None]
) -> list[float]:
    """Up to the last cell that is filled. A gap before that is NaN, which the filter rejects."""
    texts = ["" if column is None else cells[column] for column in columns]
    while texts and texts[-1].lower() in NO_VALUE:
        texts.pop()
    if not texts:
        return []
    try:
        return [
            np.nan if text.lower() in NO_VALUE else table.numbers.number(text) for text in texts
        ]
    except InputError as error:
        raise InputError(f"{table.place(line)}: {error}") from None
