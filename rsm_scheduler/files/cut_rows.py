"""Tells whether a log's last row was cut off while it was being written."""

import re

from rsm_scheduler.files.blocks import shapes_of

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

    def add(self, width: int, last_cell: str, count: int = 1) -> None:
        self._fewest_cells = min(width, self._fewest_cells or width)
        if last_cell:
            decimals = _decimals(last_cell)
            rows, usual, shortest = self._endings.get(width, (0, decimals, len(last_cell)))
            usual = usual if usual == decimals else None
            self._endings[width] = rows + count, usual, min(shortest, len(last_cell))

    def add_block(self, columns: list[list[str]]) -> None:
        count = len(columns[-1]) - columns[-1].count("")
        for shape in shapes_of(columns[-1]):
            self.add(len(columns), shape, count)
            count *= not shape  # Only the total matters, so the first that is filled brings it.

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
