"""The samples in a table: one in each row of a long table, and one for each sensor in a wide."""

import logging
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Mask
from rsm_scheduler.cycle.messages import IMU
from rsm_scheduler.cycle.system import MAX_SENSORS, SensorSpec
from rsm_scheduler.errors import InputError, unknown
from rsm_scheduler.files.blocks import NotPlainError
from rsm_scheduler.files.headings import as_key
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording.table_files import RowNames, plain_id
from rsm_scheduler.recording.value_cells import NO_VALUE, Block, Found, SampleReader, values_in
from rsm_scheduler.recording.value_columns import STD_COLUMNS, column_groups, value_columns

logger = logging.getLogger("rsm_scheduler")

COMPONENT = re.compile(r"(.+?)[._:](std(?:[._]?[xyz])?|v?[xyz]|\d+)")
UNKNOWN, OTHER_VEHICLE = -1, -2  # in place of a sensor's number

RowSample = tuple[str, list[float], list[float]]  # the sensor, its values and their stds


class SensorNames:
    """Matches names in any letter case, where that leaves no doubt."""

    def __init__(
        self, sensors: Mapping[str, SensorSpec], numbers: Mapping[str, int], most_warnings: int
    ) -> None:
        self.sensors, self.numbers = sensors, numbers
        self._most_warnings = most_warnings
        self._loose: dict[str, str | None] = {}
        for name in sensors:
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


class LongTable:
    def __init__(self, table: Table, names: SensorNames, rows: RowNames, imu: list[int]) -> None:
        if not value_columns(table):
            raise InputError(f"{table.header_place}: no column 'value', or 'x' and 'y', in metres")
        self._table, self._names, self._rows = table, names, rows
        self._imu = [(column, 1.0) for column in imu]
        self._readers: dict[str, tuple[SampleReader, list[int]]] = {}
        # Sensors of one kind are read alike, so a block needs only one reader for them all.
        self._kinds: dict[tuple[object, ...], tuple[str, Mask]] = {}
        self._number_of = lru_cache(2 * MAX_SENSORS)(self._find_number)

    def in_row(self, line: int, cells: list[str]) -> Iterator[RowSample]:
        table, rows = self._table, self._rows
        if not rows.is_ours(line, cells):
            return
        name = self._names.find(rows.name(cells))
        if inertial := values_in(table, line, cells, self._imu):
            yield IMU, inertial, []
        if name is None:
            if not inertial and rows.name(cells):
                self._names.skip(table.path, rows.name(cells))
            return
        reader, columns = self._reader_of(name)
        if values := reader.values(line, cells):
            yield name, values, reader.stds(line, cells)
        elif not table.row_may_be_cut and any(cells[it].lower() not in NO_VALUE for it in columns):
            raise InputError(f"{table.place(line)}: {_misplaced(self._names.sensors[name])}")

    def in_block(self, block: Block) -> list[Found]:
        ids = block.cells_in(self._rows.columns)
        sensors = np.fromiter(map(self._number_of, ids), int, len(ids))
        inertial = block.values([self._imu], sensors != OTHER_VEHICLE)
        found = [Found(self._names.numbers[IMU], inertial)]
        for name, is_member in self._kinds.values():
            reader, columns = self._reader_of(name)
            chosen = (sensors >= 0) & is_member[sensors.clip(min=0)]
            values, stds = reader.in_block(block, chosen)
            if (chosen & (values.counts == 0) & block.has_any(columns)).any():
                raise NotPlainError
            found.append(Found(sensors, values, stds))
        for cells in dict.fromkeys(compress(ids, (sensors == UNKNOWN) & (inertial.counts == 0))):
            if name := self._rows.name(self._rows.row_of(cells)):
                self._names.skip(self._table.path, name)
        return found

    def _find_number(self, ids: tuple[str, ...]) -> int:
        cells = self._rows.row_of(ids)
        if not self._rows.is_ours(0, cells):
            return OTHER_VEHICLE
        if (name := self._names.find(self._rows.name(cells))) is None:
            return UNKNOWN
        spec, numbers = self._names.sensors[name], self._names.numbers
        kind = spec.type, spec.model.rows, spec.model.is_broken
        _, is_member = self._kinds.setdefault(kind, (name, np.zeros(len(numbers), bool)))
        is_member[numbers[name]] = True
        return numbers[name]

    def _reader_of(self, name: str) -> tuple[SampleReader, list[int]]:
        """And all columns in which its values might be."""
        if name not in self._readers:
            table, spec = self._table, self._names.sensors[name]
            places = {key: index for index, key in enumerate(table.columns)}
            columns = value_columns(table, spec.type)
            reader = SampleReader(table, spec, column_groups(spec, columns), places)
            self._readers[name] = reader, list(columns.values())
        return self._readers[name]


class WideTable:
    def __init__(self, table: Table, names: SensorNames, rows: RowNames, imu: list[int]) -> None:
        self._table, self._numbers, self._rows = table, names.numbers, rows
        self._imu = [(column, 1.0) for column in imu]
        self._readers = {
            name: _wide_reader(table, names.sensors[name], columns)
            for name, columns in _columns_by_sensor(table, names, imu).items()
        }

    def __bool__(self) -> bool:
        """Whether any of its columns is of use."""
        return bool(self._readers or self._imu)

    def in_row(self, line: int, cells: list[str]) -> Iterator[RowSample]:
        if not self._rows.is_ours(line, cells):
            return
        if inertial := values_in(self._table, line, cells, self._imu):
            yield IMU, inertial, []
        for name, reader in self._readers.items():
            if values := reader.values(line, cells):
                yield name, values, reader.stds(line, cells)

    def in_block(self, block: Block) -> list[Found]:
        ids = block.cells_in(self._rows.columns)
        is_ours = {it: self._rows.is_ours(0, self._rows.row_of(it)) for it in dict.fromkeys(ids)}
        ours = np.fromiter(map(is_ours.get, ids), bool, len(ids))
        return [
            Found(self._numbers[IMU], block.values([self._imu], ours)),
            *(
                Found(self._numbers[n], *it.in_block(block, ours))
                for n, it in self._readers.items()
            ),
        ]


def _columns_by_sensor(
    table: Table, names: SensorNames, imu: list[int]
) -> dict[str, dict[str, int]]:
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
    return parts


def _wide_reader(table: Table, spec: SensorSpec, parts: dict[str, int]) -> SampleReader:
    named = {re.sub("^std[._]?(?=.)", "std_", key): index for key, index in parts.items()}
    columns = {key: index for key, index in named.items() if key not in STD_COLUMNS}
    is_whole = "" in columns and spec.model.rows == 1  # Beside a1, a1_0 is something else.
    if not (groups := column_groups(spec, {"": columns[""]} if is_whole else columns)[:1]):
        raise InputError(f"{table.header_place}: {_misplaced(spec)}")
    reader = SampleReader(table, spec, groups, named)
    for heading in (table.headings[it] for it in columns.values() if it not in groups[0]):
        logger.warning("%s: skipping %r, which is no %s", table.path, heading, spec.type)
    return reader


def _misplaced(spec: SensorSpec) -> str:
    return f"sensor {spec.model.name!r} measures {spec.type}, and has values only in other columns"
