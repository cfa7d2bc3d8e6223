"""From a row's cells to a sample's numbers."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording.value_columns import STD_COLUMNS, Group, factors

Reading = Sequence[tuple[int | None, float]]  # for each axis, its column and its factor to SI
NO_VALUE = ("", "-", "na", "n/a", "#n/a", "null", "none")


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
