"""From the cells of a row, or of a block of rows, to samples' numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.blocks import NotPlainError
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording.value_columns import STD_COLUMNS, Group, factors

Reading = Sequence[tuple[int | None, float]]  # for each axis, its column and its factor to SI
NO_VALUE = ("", "-", "na", "n/a", "#n/a", "null", "none")


class Values(NamedTuple):
    """For each row of a block."""

    padded: Array  # with zeros
    counts: Indices


class Found(NamedTuple):
    """A sample in each row of a block that has values."""

    sensors: Indices | int  # their numbers
    values: Values
    stds: Values | None = None


class Block:
    def __init__(self, table: Table, columns: list[list[str]]) -> None:
        self.size = len(columns[0])
        self._table, self._columns = table, columns
        self._numbers: dict[int, Array] = {}

    def cells_in(self, columns: Sequence[int]) -> list[tuple[str, ...]]:
        """Of each row."""
        return list(zip(*(self._columns[it] for it in columns), strict=True)) or [()] * self.size

    def has_any(self, columns: Sequence[int]) -> Mask:
        return np.asarray(~np.isnan([self._numbers_in(it) for it in columns]).all(axis=0))

    def values(self, readings: Sequence[Reading], chosen: Mask | bool = True) -> Values:
        """What `values_in` gives for each chosen row, by the first reading that finds anything."""
        found = np.full((max(map(len, readings), default=0), self.size), np.nan)
        for reading in readings:
            is_open = chosen & np.isnan(found).all(axis=0)
            for axis, (column, factor) in enumerate(reading):
                if column is not None:
                    np.multiply(self._numbers_in(column), factor, out=found[axis], where=is_open)
        filled = ~np.isnan(found)
        if (filled[1:] > filled[:-1]).any():
            raise NotPlainError
        return Values(np.where(filled, found, 0.0).T, filled.sum(axis=0))

    def _numbers_in(self, column: int) -> Array:
        if column not in self._numbers:
            self._numbers[column] = self._table.numbers.numbers(self._columns[column])
        return self._numbers[column]


class SampleReader:
    """One sensor's samples, in SI units."""

    def __init__(
        self, table: Table, spec: SensorSpec, groups: list[Group], places: dict[str, int]
    ) -> None:
        self._table, self._spec = table, spec
        self._readings = [reading_of(table, group, spec.type) for group in groups]
        self._stds = []
        for keys in (STD_COLUMNS[1:], STD_COLUMNS[:1]):  # One for each axis, or else one for all.
            if any(key in places for key in keys):
                reading = reading_of(table, [places.get(key) for key in keys], spec.type)
                usual = self._readings[0][0][1] if groups else 1.0
                self._stds.append(
                    [(at, it if at is None or table.unit(at) else usual) for at, it in reading]
                )

    def values(self, line: int, cells: list[str]) -> list[float]:
        """From the first group of columns that has anything."""
        table, spec = self._table, self._spec
        for reading in self._readings:
            if not (values := values_in(table, line, cells, reading)):
                continue
            fits = spec.accepts(len(values))
            given = sum(column is not None for column, _ in reading[: len(values)])
            if fits and given == len(values):
                return values
            if table.row_may_be_cut:
                table.skip_cut_row(line)
                break
            wanted = "a column for each axis" if fits else f"{spec.model.rows} values, not {given}"
            raise InputError(f"{table.place(line)}: sensor {spec.model.name!r} needs {wanted}")
        return []

    def stds(self, line: int, cells: list[str]) -> list[float]:
        for reading in self._stds:
            if stds := values_in(self._table, line, cells, reading):
                return stds
        return []

    def in_block(self, block: Block, chosen: Mask) -> tuple[Values, Values]:
        """The values of the chosen rows, and their stds."""
        values = block.values(self._readings, chosen)
        if not all(map(self._spec.accepts, set(values.counts.tolist()) - {0})):
            raise NotPlainError
        return values, block.values(self._stds, chosen)


def reading_of(table: Table, group: Group, kind: str) -> Reading:
    return list(zip(group, factors(table, group, kind), strict=True))


def values_in(table: Table, line: int, cells: list[str], reading: Reading) -> list[float]:
    """Up to the last cell that is filled. A gap before that is NaN, which the filter rejects."""
    texts = ["" if column is None else cells[column] for column, _ in reading]
    while texts and texts[-1].lower() in NO_VALUE:
        texts.pop()
    if not texts:
        return []
    try:
        return [
            np.nan if text.lower() in NO_VALUE else table.numbers.number(text) * factor
            for text, (_, factor) in zip(texts, reading, strict=False)
        ]
    except InputError as error:
        raise InputError(f"{table.place(line)}: {error}") from None
