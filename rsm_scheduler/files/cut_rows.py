"""Tells whether a log's last row was cut off while it was being written."""

import re

UNFINISHED_NUMBER = re.compile(r"[+-]|.*\de[+-]?", re.I)
DECIMALS = re.compile(r"[+-]?\d*(?:[.,](\d*))?")
LEAST_ROWS_FOR_A_FORMAT = 5


class RowShapes:
    """Many whole files end without a line break, so the row must also differ from the others."""

    def __init__(self) -> None:
        self._fewest_cells: int | None = None
        # Of the last cells, by the row's width: their count, their decimals and the shortest.
        self._endings: dict[int, tuple[int, int | None, int]] = {}

    @property
    def has_rows(self) -> bool:
        return self._fewest_cells is not None

    def add(self, cells: list[str]) -> None:
        self._fewest_cells = min(len(cells), self._fewest_cells or len(cells))
        if cells[-1]:
            decimals = _decimals(cells[-1])
            rows, usual, shortest = self._endings.get(len(cells), (0, decimals, len(cells[-1])))
            usual = usual if usual == decimals else None
            self._endings[len(cells)] = rows + 1, usual, min(shortest, len(cells[-1]))

    def is_cut(self, cells: list[str]) -> bool:
        if self._fewest_cells is None:
            return False
        if len(cells) < self._fewest_cells or UNFINISHED_NUMBER.fullmatch(cells[-1][:100]):
            return True
        rows, usual, shortest = self._endings.get(len(cells), (0, None, 0))
        decimals = _decimals(cells[-1]) if cells[-1] else None
        if rows < LEAST_ROWS_FOR_A_FORMAT or decimals is None:
            return False
        # Where the decimals vary, one character less is common, and is no sign.
        return decimals < usual if usual else len(cells[-1]) < shortest - 1


def _decimals(cell: str) -> int | None:
    match = DECIMALS.fullmatch(cell)
    return len(match[1] or "") if match else None
