"""Reads a table as a spreadsheet or a script saved it, by rows or in blocks."""

import csv
import logging
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from io import StringIO
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TextIO

from rsm_scheduler.errors import InputError, located, quoted
from rsm_scheduler.files.blocks import columns_of
from rsm_scheduler.files.cut_rows import RowShapes
from rsm_scheduler.files.foreign import refuse_foreign
from rsm_scheduler.files.headings import (
    Roles,
    counts_columns,
    name_of,
    role_columns,
    to_si,
    unit_of,
    unit_symbol,
    unknown_heading,
)
from rsm_scheduler.files.numbers import PLAIN, NumberReader
from rsm_scheduler.files.text import open_text
from rsm_scheduler.files.time_column import (
    ROWS_TO_TELL_A_UNIT,
    SPELLED_UNIT,
    TIME,
    TIME_NAME,
    guessed_unit,
    named_unit,
    time_advice,
    time_column,
)

logger = logging.getLogger("rsm_scheduler")

MAX_TABLE_BYTES = 2**32
MAX_LINE_LENGTH = 2**20
MAX_TITLE_LINES = 50
BLOCK_LENGTH_PER_COLUMN, MAX_BLOCK_LENGTH = 2**14, 2**18
LOST = "\ufffd"  # stands for the part of a line that cannot be read
DELIMITERS = ",;\t|"
SI_UNITS = {"", "m", "s", "rad", "m/s"}
# What a row of units under the header may hold.
UNIT_NAME = re.compile(
    rf"{SPELLED_UNIT}|min|[kcdm]?m(/s(\^?2|²)?)?|met(er|re)s|ft|in|km/h|rad|deg|°|h?pa|dbm?",
    re.I,
)
NO_UNIT = ("", "-", "name", "id", "text", "string")

Line = tuple[int, str, list[str]]  # its number, its delimiter and its cells
BlockReader = Callable[[int, list[list[str]]], None]  # takes the first line, and the columns


class Table:
    """The header is the first line with a `key_column`, and whatever is above it is a title.

    The key column "time" may have another heading, such as `timestamp`. `columns` calls it "time".
    Likewise it calls a heading by the role that it was given, and `assigned` holds those.
    """

    def __init__(self, path: Path, file: TextIO, key_column: str, roles: Roles) -> None:
        self.path = path
        self.row_may_be_cut = False  # the one that `rows` gave last
        self._file = file
        self._ends_openly = False  # the last line that was read has no line break
        self._line = 0  # its number
        self._row_start = self._quotes = 0  # of the row that is being read: its line, its quotes
        self._shapes = RowShapes()
        self._read_block: BlockReader | None = None
        self._header_line, self._delimiter, self.headings = self._find_header(key_column, roles)
        self.columns = [name_of(heading) for heading in self.headings]
        with located(self.header_place):
            places = role_columns(roles, self.headings)
            self.assigned = {name_of(role): index for role, index in places.items()}
            self.columns = ["" if key in self.assigned else key for key in self.columns]
            for role, index in self.assigned.items():
                self.columns[index] = role
            if key_column == TIME:
                self.columns[time_column(self.columns)] = TIME
        self.numbers = NumberReader(commas_are_decimal=self._delimiter != ",")
        for column, count in Counter(self.columns).items():
            if column and count > 1:
                raise InputError(f"{self.header_place}: the column {column!r} is repeated")
        self._units = [unit_of(heading) for heading in self.headings]
        self._rows = self._read_rows()
        self._take_units()
        self._role_units = {at: unit_of(role) for role, at in places.items() if unit_of(role)}
        for at, unit in list(self._role_units.items()):
            # A role serves all files, and the truth too. One that states its unit knows better.
            if unit != self._units[at] and UNIT_NAME.fullmatch(self._units[at]):
                del self._role_units[at]
                own = f"{quoted(self.headings[at])} in {self._units[at]}, as it says"
                logger.warning("%s: reading %s, and not in %s", path, own, unit)

    @property
    def header_place(self) -> str:
        return self.place(self._header_line)

    def place(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def unit(self, index: int) -> str:
        return self._role_units.get(index, self._units[index])

    def factor(self, index: int, units: Mapping[str, float]) -> float:
        """From the column's unit, which must be one of these, to SI."""
        with located(f"{self.header_place}, column {quoted(self.headings[index])}"):
            return to_si(self.unit(index), units)

    def time_unit(self) -> int:
        """The nanoseconds in one unit of the time column. Ask before reading the rows."""
        index = self.columns.index(TIME)
        key = TIME if index in self._role_units else name_of(self.headings[index])
        with located(self.header_place):
            if unit := named_unit(key, self.unit(index)):
                return unit
        first = list(islice(self._rows, ROWS_TO_TELL_A_UNIT))
        self._rows = chain(first, self._rows)
        cells = [cell for _, row, _ in first for cell in row[index : index + 1]]
        with located(self.header_place):
            return guessed_unit(key, cells, NumberReader(commas_are_decimal=self._delimiter != ","))

    def require_si_unit(self, index: int) -> None:
        if self.unit(index) not in SI_UNITS:
            raise InputError(
                f"{self.header_place}: column {self.headings[index]!r} must be in m, s or rad, "
                f"not {self.unit(index)}"
            )

    def rows(
        self, *, may_be_cut: bool = False, read_block: BlockReader | None = None
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and cells, padded to the header's width. Blank rows are skipped.

        A log `may_be_cut` by a power cut. What that leaves of a row is skipped, with a warning.
        Plain rows go to `read_block` instead, many at once, unless it raises an `InputError`.
        """
        width, shapes, self._read_block = len(self.columns), self._shapes, read_block
        for line, cells, ends_openly in self._rows:
            damaged = cells[-1].endswith(LOST)
            if may_be_cut and (damaged or (ends_openly and shapes.is_cut(cells))):
                self.skip_cut_row(line)
                continue
            if any(cells[width:]):
                raise InputError(
                    f"{self.place(line)}: {len(cells)} cells under {width} headings"
                    + "; decimal commas need ';' between cells" * (self._delimiter == ",")
                    + "; if the file mixes kinds of record, keep one, as with grep" * may_be_cut
                )
            # Not all that a cut row lacks shows in its shape, so its reader may want to know.
            lacks_cells = len(cells) < width or not cells[-1]
            self.row_may_be_cut = ends_openly and shapes.has_rows and lacks_cells
            shapes.add(len(cells), cells[-1])
            yield line, cells[:width] + [""] * (width - len(cells))

    def skip_cut_row(self, line: int) -> None:
        logger.warning("%s: skipping a row that is cut off", self.place(line))

    def _take_units(self) -> None:
        for first in islice(self._rows, 1):
            units = [cell.strip("[]() ").lower() for cell in first[1]]
            named = [unit for unit in units if unit not in NO_UNIT]
            times = (unit for unit, key in zip(units, self.columns, strict=False) if key == TIME)
            telling = [next(times, "")] if named and TIME in self.columns else named
            if all(map(UNIT_NAME.fullmatch, telling)):
                for index, unit in enumerate(units[: len(self._units)]):
                    if unit not in NO_UNIT:
                        self._units[index] = unit_symbol(unit)
            else:
                self._rows = chain([first], self._rows)

    def _read_rows(self) -> Iterator[tuple[int, list[str], bool]]:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
        reader = csv.reader(self._body(), delimiter=self._delimiter, skipinitialspace=True)
        self._line, self._row_start, self._quotes = self._header_line, self._header_line + 1, 0
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if self._line > self._row_start and self._quotes % 2:
                    raise csv.Error
                if any(cells) and not _is_comment(cells) and cells != self.headings:
                    yield self._line, cells, self._ends_openly
                self._row_start, self._quotes = self._line + 1, 0
        except csv.Error as error:
            cause = "a quotation mark is never closed" if self._quotes % 2 else error
            raise InputError(f"{self.place(self._row_start)}: {cause}") from None

    def _body(self) -> Iterator[str]:
        """The lines below the header that no block takes. None begins inside a quoted cell."""
        length = min(BLOCK_LENGTH_PER_COLUMN * len(self.columns), MAX_BLOCK_LENGTH)
        for line in self._lines(self._file):
            yield line
            while self._read_block and not self._quotes and (text := self._file.read(length)):
                begun = len(text) - 1 - max(text.rfind("\n"), text.rfind("\r"))
                text += self._file.readline(MAX_LINE_LENGTH - begun)
                yield from self._lines(StringIO(self._offer(text, self._read_block), newline=""))

    def _offer(self, text: str, read_block: BlockReader) -> str:
        """Returns what is left to be read by rows, as a last line without its break always is."""
        if not (end := text.rfind("\n") + 1):
            return text
        try:
            columns = columns_of(text[:end], self._delimiter, self.headings)
            read_block(self._line + 1, columns)
        except InputError:
            return text
        self._shapes.add_block(columns)
        self._line += len(columns[0])
        self._row_start = self._line + 1
        return text[end:]

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(MAX_LINE_LENGTH):
            self._line += 1
            if "\0" in line:  # What a power cut leaves in place of the text that it lost.
                before = line.partition("\0")[0]
                line = f"{before}{LOST}\n" if before.strip() else "\n"
            elif len(line) == MAX_LINE_LENGTH:
                raise InputError(f"{self.path}: a line is over {MAX_LINE_LENGTH:,} characters long")
            self._ends_openly = not line.endswith(("\n", "\r", "\x1a"))
            self._quotes += line.count('"')
            yield line.rstrip("\x1a")

    def _find_header(self, key_column: str, roles: Roles) -> Line:
        given = [name_of(it) for role, it in roles.items() if name_of(role) == key_column]
        if given and counts_columns(roles) and (header := self._numbered_header(roles)):
            return header
        # The plain name goes first, since a title may well say "Timestamp".
        tests: list[Callable[[str], object]] = [given.__contains__] * len(given)
        tests += [lambda key: key == key_column] + [TIME_NAME.fullmatch] * (key_column == TIME)
        for is_key in tests:
            for line in self._first_lines(DELIMITERS):
                if any(map(is_key, map(name_of, line[2]))):
                    return line
        for is_key in tests:  # Spaces separate the words of any sentence too.
            for line, below in pairwise(self._first_lines(" ")):
                if len(line[2]) == len(below[2]) and any(map(is_key, map(name_of, line[2]))):
                    self._skip(line[0])
                    return line
        raise InputError(f"{self.path}: {self._lacking_header(key_column, roles)}")

    def _numbered_header(self, roles: Roles) -> Line | None:
        """If the table has none of its own."""
        width = max(map(int, roles.values()))
        for delimiters in (DELIMITERS, " "):
            for number, delimiter, cells in self._first_lines(delimiters):
                if len(cells) < width:
                    continue
                if not any(PLAIN.fullmatch(it[:100].replace(",", ".")) for it in cells):
                    return number, delimiter, cells
                self._skip(number - 1)
                return number - 1, delimiter, [str(at + 1) for at in range(len(cells))]
        return None

    def _lacking_header(self, key_column: str, roles: Roles) -> str:
        advice = (
            "; with no header, rsm init takes numbers, as in --column time=1 --column truth.x=2"
        )
        advice *= key_column == TIME
        cells = max((it[2] for it in self._first_lines(DELIMITERS)), key=len, default=[])
        if not cells:
            return f"it is empty, or has no header with a {key_column!r} column{advice}"
        for role, heading in roles.items():
            if name_of(role) == key_column:
                return unknown_heading(role, heading, cells)
        message = f"no header with a {key_column!r} column in the first {MAX_TITLE_LINES} lines"
        return message + time_advice(cells) * (key_column == TIME)

    def _skip(self, lines: int) -> None:
        self._file.seek(0)
        deque(islice(self._lines(self._file), lines), 0)

    def _first_lines(self, delimiters: str) -> Iterator[Line]:
        """Those that have several cells, by each of the delimiters."""
        self._file.seek(0)
        for number, line in enumerate(islice(self._lines(self._file), MAX_TITLE_LINES), start=1):
            for delimiter in delimiters:
                text = line.lstrip("# ").rstrip() if delimiter == " " else line
                try:
                    row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
                except csv.Error:
                    continue
                cells = [cell.strip() for cell in row]
                if sum(map(bool, cells)) > 1:
                    yield number, delimiter, cells


@contextmanager
def open_table(
    path: Path, key_column: str, max_bytes: int = MAX_TABLE_BYTES, *, roles: Roles | None = None
) -> Iterator[Table]:
    with ExitStack() as stack:
        try:
            table = Table(
                path, stack.enter_context(open_text(path, max_bytes)), key_column, roles or {}
            )
        except InputError:
            refuse_foreign(path)  # Only now, since a table's title may look like anything.
            raise
        if any("." in it and PLAIN.fullmatch(it[:100]) for it in table.headings):
            refuse_foreign(path)  # A row of data has passed for a header.
        yield table


def _is_comment(cells: list[str]) -> bool:
    """Not a row that only begins with a name such as #1, or with a spreadsheet's #DIV/0!."""
    is_alone = cells[0].startswith(("#", "```")) and not any(cells[1:])  # The second is Markdown's.
    return is_alone or cells[0].startswith("# ")
