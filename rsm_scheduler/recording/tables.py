"""Recordings and ground truth as tables."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import lru_cache
from itertools import chain, repeat
from math import isfinite
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.config.model import Layout
from rsm_scheduler.cycle.messages import IMU, NOTHING, Sample
from rsm_scheduler.cycle.system import MAX_SENSOR_ROWS, System
from rsm_scheduler.drivers.intake import longest_gap
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.headings import listed, name_of, unknown_heading
from rsm_scheduler.files.numbers import PLAIN
from rsm_scheduler.files.table import MAX_TABLE_BYTES, Table, open_table
from rsm_scheduler.recording.imu_columns import KEYS, as_imu_sample, imu_columns
from rsm_scheduler.recording.sample_tables import LongTable, RowSample, SensorNames, WideTable
from rsm_scheduler.recording.sorted_rows import Rows, SortedRows
from rsm_scheduler.recording.table_files import TRUTH, RowNames, is_long, open_tables, truth_roles
from rsm_scheduler.recording.truth import TimedPosition
from rsm_scheduler.recording.value_cells import (
    NO_VALUE,
    Block,
    Found,
    Values,
    reading_of,
    values_in,
)

logger = logging.getLogger("rsm_scheduler")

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
    files: list[Path] = []
    with ExitStack() as on_error:
        rows = on_error.enter_context(closing(SortedRows([*system.sensors, IMU], _width(system))))
        names = SensorNames(system.sensors, rows.numbers, MAX_SKIPPED_NAMES * warns_of_names)
        for table in open_tables(paths, layout.columns):
            kind = LongTable if is_long(table) else WideTable
            imu = imu_columns(table) if system.imu else []
            if samples := kind(table, names, RowNames(table, layout.vehicle), imu):
                _read(table, samples, rows, len(files) * MAX_TABLE_BYTES)
            files.append(table.path)
        on_error.pop_all()
    names.warn_of_unread_columns()
    for stray in rows.drop_strays(longest_gap(system.period))[:MAX_WARNINGS]:
        file, line = divmod(stray, MAX_TABLE_BYTES)
        cause = "skipping a row whose time is far from all others"
        logger.warning("%s, line %d: %s", files[file], line, cause)
    if not rows:
        rows.close()
        whose = f" of the vehicle {layout.vehicle!r}" * bool(layout.vehicle)
        raise InputError(
            f"{listed(map(str, paths), 3)}: holds no sample of a configured sensor{whose}, such as "
            f"{', '.join(list(system.sensors)[:5])}; each needs a time, and a name in a 'sensor' "
            "column or in a heading such as gps.x"
        )
    return rows


def as_samples(rows: SortedRows) -> Iterator[Sample]:
    return chain.from_iterable(samples for _, samples in in_blocks(rows))


def in_blocks(rows: SortedRows) -> Iterator[tuple[list[int], list[Sample]]]:
    """The samples, and their times."""
    for block in rows.blocks():
        times, names = block.times.tolist(), map(rows.names.__getitem__, block.sensors.tolist())
        values = _leading(block.values, block.value_counts)
        covariances, levers = _covariances(block), repeat(NOTHING)
        samples = list(map(Sample, times, repeat(0), names, values, covariances, levers))
        for at in np.flatnonzero(block.sensors == rows.numbers[IMU]).tolist():
            samples[at] = as_imu_sample(times[at], values[at])
        yield times, samples


def read_truth(
    path: Path, dimensions: int | None, layout: Layout | None = None
) -> Iterator[TimedPosition]:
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
        with ExitStack() as on_error:
            rows = on_error.enter_context(closing(SortedRows([TRUTH], len(axes))))
            _read(table, _TruthTable(table, axes), rows)
            if not rows:
                raise InputError(f"{path}: holds no position")
            on_error.pop_all()
    return _positions(rows)


class _TruthTable:
    def __init__(self, table: Table, axes: str) -> None:
        self._table = table
        self._reading = reading_of(table, [table.columns.index(it) for it in axes], "position")

    def in_row(self, line: int, cells: list[str]) -> Iterator[RowSample]:
        values = values_in(self._table, line, cells, self._reading)
        if len(values) == len(self._reading) and all(map(isfinite, values)):
            yield TRUTH, values, []

    def in_block(self, block: Block) -> list[Found]:
        values, counts = block.values([self._reading])
        return [Found(0, Values(values, counts * (counts == len(self._reading))))]


def _positions(rows: SortedRows) -> Iterator[TimedPosition]:
    with closing(rows):
        for block in rows.blocks():
            yield from zip(block.times.tolist(), block.values.tolist(), strict=True)


def _width(system: System) -> int:
    """The most values that a sample may have."""
    counts = range(MAX_SENSOR_ROWS + 1)
    widest = max(max(filter(it.accepts, counts)) for it in system.sensors.values())
    return max(widest, len(KEYS) if system.imu else 0)


def _leading(values: Array, counts: Indices) -> list[Array]:
    """So many from each row."""
    values = values.copy()
    values.flags.writeable = False
    if (counts == counts[0]).all():
        return list(values[:, : counts[0]])
    return [row[:count] for row, count in zip(values, counts.tolist(), strict=True)]


def _covariances(block: Rows) -> list[Array]:
    """A row that has fewer stds than values repeats them."""
    covariances, stated = [NOTHING] * len(block.times), block.std_counts > 0
    for size in set(block.value_counts[stated].tolist()):
        (chosen,), axes = np.nonzero(stated & (block.value_counts == size)), np.arange(size)
        stds = block.stds[chosen[:, None], axes % block.std_counts[chosen, None]]
        matrices = np.zeros((len(chosen), size, size))
        with np.errstate(all="ignore"):  # One that is not valid gives way to the configured.
            matrices[:, axes, axes] = stds * np.abs(stds)
        for at, matrix in zip(chosen.tolist(), matrices, strict=True):
            covariances[at] = matrix
    return covariances


def _read(
    table: Table, samples: LongTable | WideTable | _TruthTable, rows: SortedRows, offset: int = 0
) -> None:
    """Adds the table's samples to the rows, with the offset added to their lines."""
    column, unit = table.columns.index("time"), table.time_unit()
    time_of = lru_cache(1)(table.numbers.time)  # Rows often share their stamp.
    timed = untimed = 0

    def read_block(line: int, columns: list[list[str]]) -> None:
        nonlocal timed
        times, block = table.numbers.times(columns[column], unit), Block(table, columns)
        lines = offset + line + np.arange(block.size)
        for sensors, values, stds in samples.in_block(block):
            if len(found := np.flatnonzero(values.counts)):
                numbers = np.broadcast_to(sensors, block.size)
                whole = Rows(times, numbers, *values, *(stds or block.values([])), lines)
                rows.extend(Rows(*(it[found] for it in whole)))
        timed += block.size

    for line, cells in table.rows(may_be_cut=True, read_block=read_block):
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
        for sample in samples.in_row(line, cells):
            rows.add(time, offset + line, *sample)
