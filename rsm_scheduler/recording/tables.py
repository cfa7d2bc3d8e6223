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
from rsm_scheduler.config.model import Layout
from rsm_scheduler.cycle.messages import IMU, Sample
from rsm_scheduler.cycle.system import SensorSpec, System
from rsm_scheduler.drivers.intake import longest_gap
from rsm_scheduler.errors import InputError, unknown
from rsm_scheduler.files.headings import as_key, listed, name_of, unknown_heading
from rsm_scheduler.files.numbers import PLAIN
from rsm_scheduler.files.table import MAX_TABLE_BYTES, Table, open_table
from rsm_scheduler.recording.imu_columns import as_imu_sample, imu_columns
from rsm_scheduler.recording.sorted_rows import Row, SortedRows
from rsm_scheduler.recording.table_files import (
    TRUTH,
    RowNames,
    is_long,
    open_tables,
    plain_id,
    truth_roles,
)
from rsm_scheduler.recording.value_cells import NO_VALUE, SampleReader, reading_of, values_in
from rsm_scheduler.recording.value_columns import (
    STD_COLUMNS,
    column_groups,
    value_columns,
)

logger = logging.getLogger("rsm_scheduler")

COMPONENT = re.compile(r"(.+?)[._:](std(?:[._]?[xyz])?|v?[xyz]|\d+)")
NO_TIME = (*NO_VALUE, "nan", "-nan", "nat")

MAX_WARNINGS, MAX_SKIPPED_NAMES = 5, 20


def read_samples(
    paths: Path | Sequence[Path],
    system: System,
    layout: Layout | None = None,
    *,
    warns_of_names: bool = True,
) -> SortedRows:
    """Either columns time, sensor and value, or time and one column for each sensor."""
    paths, layout = [paths] if isinstance(paths, Path) else paths, layout or Layout()
    names = _Names(system, MAX_SKIPPED_NAMES * warns_of_names)
    files: list[Path] = []

    def all_rows() -> Iterator[Row]:
        for table in open_tables(paths, layout.columns):
            read = _long_rows if is_long(table) else _wide_rows
            imu, first = imu_columns(table) if system.imu else [], len(files) * MAX_TABLE_BYTES
            files.append(table.path)
            for time, line, name, values, stds in read(
                table, names, RowNames(table, layout.vehicle), imu
            ):
                yield time, first + line, name, values, stds

    rows = SortedRows(all_rows())
    names.warn_of_unread_columns()
    for stray in rows.drop_strays(longest_gap(system.period))[:MAX_WARNINGS]:
        file, line = divmod(stray, MAX_TABLE_BYTES)
        cause = "skipping a row whose time is far from all others"
        logger.warning("%s, line %d: %s", files[file], line, cause)
    if rows.span() is None:
        rows.close()
        whose = f" of the vehicle {layout.vehicle!r}" * bool(layout.vehicle)
        raise InputError(
            f"{listed(map(str, paths), 3)}: holds no sample of a configured sensor{whose}, such as "
            f"{', '.join(list(system.sensors)[:5])}; each needs a time, and a name in a 'sensor' "
            "column or in a heading such as gps.x"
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


def read_truth(
    path: Path, dimensions: int | None, layout: Layout | None = None
) -> Iterator[tuple[int, Array]]:
    """The whole file is checked before this returns. Without `dimensions`, z is optional."""
    roles = truth_roles(layout.columns if layout else {})
    with open_table(path, "time", roles=roles) as table:
        for role in (it for it in roles if name_of(it) not in (*table.assigned, "time")):
            cause = unknown_heading(TRUTH + role, roles[role], table.headings)
            raise InputError(f"{table.header_place}: {cause}")
        axes = "xyz"[: dimensions or 2 + ("z" in table.columns)]
        for axis in (it for it in axes if it not in table.columns):
            raise InputError(
                f"{table.header_place}: the column {axis!r} is missing; "
                f"rsm init takes another heading as --column {TRUTH}{axis}=HEADING"
            )
        reading = reading_of(table, [table.columns.index(axis) for axis in axes], "position")
        rows = SortedRows(
            (time, line, "", values, [])
            for line, time, cells in _timed(table)
            if len(values := values_in(table, line, cells, reading)) == len(axes)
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

    def __init__(self, system: System, most_warnings: int) -> None:
        self._most_warnings = most_warnings
        self.sensors = system.sensors
        self._loose: dict[str, str | None] = {}
        for name in system.sensors:
            self._loose[as_key(name)] = None if as_key(name) in self._loose else name
        self._skipped: set[str] = set()
        self._found: set[str] = set()
        self.unread_columns: list[tuple[Path, str]] = []

    def find(self, name: str) -> str | None:
        found = name if name in self.sensors else self._loose.get(as_key(plain_id(name)))
        self._found.add(found or "")
        return found

    def skip(self, path: Path, name: str) -> None:
        if name not in self._skipped and len(self._skipped) < self._most_warnings:
            self._skipped.add(name)
            logger.warning("%s: skipping %s", path, unknown("sensor", name, self.sensors))

    def warn_of_unread_columns(self) -> None:
        """Most tables have some. They matter if one may be a sensor's that was not found."""
        if not self._found.issuperset(self.sensors):
            for path, heading in self.unread_columns:
                self.skip(path, heading)


def _long_rows(table: Table, names: _Names, rows: RowNames, imu: list[int]) -> Iterator[Row]:
    if not value_columns(table):
        raise InputError(f"{table.header_place}: no column 'value', or 'x' and 'y', in metres")
    places = {key: index for index, key in enumerate(table.columns)}
    inertial_reading = [(column, 1.0) for column in imu]
    readers: dict[str, SampleReader] = {}
    columns: dict[str, dict[str, int]] = {}
    for line, time, cells in _timed(table):
        if not rows.is_ours(line, cells):
            continue
        name = names.find(rows.name(cells))
        if inertial := values_in(table, line, cells, inertial_reading):
            yield time, line, IMU, inertial, []
        if name is None:
            if not inertial and rows.name(cells):
                names.skip(table.path, rows.name(cells))
            continue
        if name not in readers:
            spec = names.sensors[name]
            columns[name] = value_columns(table, spec.type)
            readers[name] = SampleReader(table, spec, column_groups(spec, columns[name]), places)
        if values := readers[name].values(line, cells):
            yield time, line, name, values, readers[name].stds(line, cells)
        elif not table.row_may_be_cut and any(
            cells[column].lower() not in NO_VALUE for column in columns[name].values()
        ):
            raise InputError(f"{table.place(line)}: {_misplaced(names.sensors[name])}")


def _wide_rows(table: Table, names: _Names, rows: RowNames, imu: list[int]) -> Iterator[Row]:
    parts: dict[str, dict[str, int]] = {}
    for index, key in enumerate(table.columns):
        if key in ("time", "") or index == table.assigned.get("vehicle"):
            continue
        spelling = key if key in table.assigned else table.headings[index]
        name, component = names.find(spelling) or names.find(key), ""
        if name is None and (match := COMPONENT.fullmatch(key)):
            name, component = names.find(match[1]), match[2]
        if name and parts.setdefault(name, {}).setdefault(component, index) != index:
            raise InputError(f"{table.header_place}: {key!r} repeats a column of sensor {name!r}")
        if not name and index not in imu:
            names.unread_columns.append((table.path, spelling))
    readers = {}
    for name, columns in parts.items():
        spec = names.sensors[name]
        named = {re.sub("^std[._]?(?=.)", "std_", key): index for key, index in columns.items()}
        columns = {key: index for key, index in named.items() if key not in STD_COLUMNS}
        is_whole = "" in columns and spec.model.rows == 1  # Beside a1, a1_0 is something else.
        if not (groups := column_groups(spec, {"": columns[""]} if is_whole else columns)[:1]):
            raise InputError(f"{table.header_place}: {_misplaced(spec)}")
        readers[name] = SampleReader(table, spec, groups, named)
        for heading in (table.headings[it] for it in columns.values() if it not in groups[0]):
            logger.warning("%s: skipping %r, which is no %s", table.path, heading, spec.type)
    inertial_reading = [(column, 1.0) for column in imu]
    for line, time, cells in _timed(table) if readers or imu else ():
        if not rows.is_ours(line, cells):
            continue
        if inertial := values_in(table, line, cells, inertial_reading):
            yield time, line, IMU, inertial, []
        for name, reader in readers.items():
            if values := reader.values(line, cells):
                yield time, line, name, values, reader.stds(line, cells)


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
