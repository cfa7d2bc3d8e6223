"""Reads a table as a spreadsheet or a script saved it, row by row."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

from rsm_scheduler.errors import InputError
from rsm_scheduler.files.numbers import NumberReader
from rsm_scheduler.files.text import open_text

MAX_TABLE_BYTES = 2**32
MAX_LINE_LENGTH = 2**20
MAX_TITLE_LINES = 50
DELIMITERS = ",;\t|"
UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
SI_UNITS = {"", "m", "s", "rad", "m/s"}


def as_key(text: str) -> str:
    """'Max Range' and 'max-range' both mean max_range."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


class Table:
    """The header is the first line with a `key_column`, and whatever is above it is a title."""

    def __init__(self, path: Path, file: TextIO, key_column: str) -> None:
        self.path = path
        self._file = file
        self._header_line, self._delimiter, self.headings = self._find_header(key_column)
        self.columns = [_column(heading) for heading in self.headings]
        self.numbers = NumberReader(commas_are_decimal=self._delimiter != ",")
        for column in filter(None, self.columns):
            if self.columns.count(column) > 1:
                raise InputError(f"{self.header_place}: the column {column!r} is repeated")

    @property
    def header_place(self) -> str:
        return self.place(self._header_line)

    def place(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def unit(self, index: int) -> str:
        match = UNIT.fullmatch(self.headings[index])
        return match[2].lower() if match else ""

    def require_si_unit(self, index: int) -> None:
        if self.unit(index) not in SI_UNITS:
            raise InputError(
                f"{self.header_place}: column {self.headings[index]!r} must be in m, s or rad"
            )

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and cells, padded to the header's width. Blank rows are skipped."""
        reader = csv.reader(self._lines(), delimiter=self._delimiter, skipinitialspace=True)
        width = len(self.columns)
        try:
            for row in reader:
                line, cells = self._header_line + reader.line_num, [cell.strip() for cell in row]
                if not any(cells) or _is_comment(cells) or cells == self.headings:
                    continue
                if any(cells[width:]):
                    raise InputError(
                        f"{self.place(line)}: {len(cells)} cells under {width} headings"
                        + "; decimal commas need ';' between cells" * (self._delimiter == ",")
                    )
                yield line, cells[:width] + [""] * (width - len(cells))
        except csv.Error as error:
            raise InputError(
                f"{self.place(self._header_line + reader.line_num)}: {error}"
            ) from None

    def _lines(self) -> Iterator[str]:
        while line := self._file.readline(MAX_LINE_LENGTH):
            if len(line) == MAX_LINE_LENGTH:
                raise InputError(f"{self.path}: a line is over {MAX_LINE_LENGTH:,} characters long")
            yield line.rstrip("\x1a")

    def _find_header(self, key_column: str) -> tuple[int, str, list[str]]:
        for number, line in enumerate(islice(self._lines(), MAX_TITLE_LINES), start=1):
            for delimiter in DELIMITERS:
                try:
                    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                except csv.Error:
                    continue
                cells = [cell.strip() for cell in row]
                if sum(map(bool, cells)) > 1 and key_column in map(_column, cells):
                    return number, delimiter, cells
        raise InputError(
            f"{self.path}: no header with a {key_column!r} column in the first "
            f"{MAX_TITLE_LINES} lines"
        )


@contextmanager
def open_table(path: Path, key_column: str, max_bytes: int = MAX_TABLE_BYTES) -> Iterator[Table]:
    with open_text(path, max_bytes) as file:
        yield Table(path, file, key_column)


def _is_comment(cells: list[str]) -> bool:
    """Not a row that only begins with a name such as #1, or with a spreadsheet's #DIV/0!."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def _column(heading: str) -> str:
    match = UNIT.fullmatch(heading)
    return as_key((match[1] if match else heading).lstrip("#"))
