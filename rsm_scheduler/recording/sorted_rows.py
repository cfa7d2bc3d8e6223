"""Timed rows, sorted in runs that spill to disk, so that memory hardly grows with the file."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.recording.scratch import writing_temporary_files

# Lone stamps are strays only while they are rare. A slow log consists of them.
MAX_STRAY_SHARE, MAX_STRAYS = 1 / 3, 1_000
RUN_BYTES = 2**20  # are sorted at once, and no more than these stay off the disk
PAGE_ROWS, BLOCK_ROWS = 256, 2_048
MAX_STDS = 3
SIGN = np.uint64(2**63)  # With this bit flipped, negative times sort first as bytes.


class Rows(NamedTuple):
    """In a row of `values` or `stds`, those beyond its count mean nothing."""

    times: Indices
    sensors: Indices  # their numbers
    values: Array
    value_counts: Indices
    stds: Array
    std_counts: Indices
    lines: Indices


class SortedRows:
    """By time, sensor and content, so that a file's own order makes no difference.

    Add all rows before reading any.
    """

    def __init__(self, names: Iterable[str], width: int) -> None:
        """A row has at most `width` values."""
        self.names, self._width = sorted(names), width
        self.numbers = {name: number for number, name in enumerate(self.names)}
        kinds = ">u8", ">u4", ("<f8", (width,)), "u1", ("<f8", (MAX_STDS,)), "u1", ">u8"
        self._record = np.dtype(list(zip(Rows._fields, kinds, strict=True)))
        self._key = np.dtype(f"S{self._record.itemsize}")  # A record sorts as its bytes do.
        self._file = SpooledTemporaryFile(RUN_BYTES)  # noqa: SIM115
        self._pages: list[tuple[bytes, int, int]] = []  # of the runs: first key, offset and size
        self._run = bytearray()
        self._single: list[tuple[object, ...]] = []
        self._strays: list[int] = []

    def __bool__(self) -> bool:
        return bool(self._single or self._run or self._pages)

    def add(self, time: int, line: int, name: str, values: list[float], stds: list[float]) -> None:
        values, number = values[: self._width], self.numbers[name]
        padded = values + [0.0] * (self._width - len(values)), stds + [0.0] * (MAX_STDS - len(stds))
        self._single.append((time, number, padded[0], len(values), padded[1], len(stds), line))
        if len(self._single) == BLOCK_ROWS:
            self._add_single_rows()

    def extend(self, rows: Rows) -> None:
        """Whatever is beyond a count must be 0."""
        records = np.zeros(len(rows.times), self._record)
        records["times"] = rows.times.view(np.uint64) ^ SIGN
        for key in ("sensors", "value_counts", "std_counts", "lines"):
            records[key] = getattr(rows, key)
        records["values"][:, : rows.values.shape[1]] = rows.values[:, : self._width]
        records["stds"][:, : rows.stds.shape[1]] = rows.stds
        self._run += records.tobytes()
        if len(self._run) >= RUN_BYTES:
            self._end_run()

    def blocks(self) -> Iterator[Rows]:
        for keys in self._merged():
            for first in range(0, len(keys), BLOCK_ROWS):
                records = keys[first : first + BLOCK_ROWS].view(self._record)
                if self._strays:
                    records = records[~np.isin(_times(records), self._strays)]
                if len(records):
                    yield Rows(_times(records), *(records[key] for key in Rows._fields[1:]))

    def span(self) -> int:
        """From the first row to the last."""
        ends = [int(time) for rows in self.blocks() for time in rows.times[[0, -1]]]
        return ends[-1] - ends[0]

    def drop_strays(self, gap: int) -> list[int]:
        """Remove the rows whose stamp has no other within `gap`, and return their lines."""
        strays: list[int] = []
        count, last = 0, None
        for time, _ in groupby(chain.from_iterable(it.times.tolist() for it in self.blocks())):
            if last is None or time - last > gap:
                strays.append(time)
                if len(strays) > MAX_STRAYS:
                    return []
            elif strays and strays[-1] == last:
                strays.pop()
            count, last = count + 1, time
        if not strays or len(strays) > MAX_STRAY_SHARE * count:
            return []
        lines: dict[int, int] = {}
        for rows in self.blocks():
            for at in np.flatnonzero(np.isin(rows.times, strays)):
                time, line = int(rows.times[at]), int(rows.lines[at])
                lines[time] = min(line, lines.get(time, line))
        self._strays = strays
        return list(lines.values())

    def close(self) -> None:
        with suppress(OSError):  # Closing tries a failed write again.
            self._file.close()

    def _add_single_rows(self) -> None:
        single, self._single = self._single, []
        if single:
            self.extend(Rows(*map(np.array, zip(*single, strict=True))))

    @writing_temporary_files()
    def _end_run(self) -> None:
        keys, self._run = np.frombuffer(self._run, self._key), bytearray()
        keys.sort(kind="stable")  # It is the quickest on rows that are nearly in order.
        for first in range(0, len(keys), PAGE_ROWS):
            page = keys[first : first + PAGE_ROWS]
            self._pages.append((page[0], self._file.tell(), page.nbytes))
            self._file.write(page.tobytes())
        self._file.flush()

    def _merged(self) -> Iterator[Array]:
        """Whatever sorts before the next page is final, so at most a page of each run is held."""
        self._add_single_rows()
        if self._run:
            self._end_run()
        pages, held = deque(sorted(self._pages)), np.empty(0, self._key)
        while pages:
            # No fewer than are held, or those would be sorted again too often.
            count = min(max(BLOCK_ROWS, len(held)) // PAGE_ROWS, len(pages))
            keys = np.concatenate([held, *(self._read(*pages.popleft()[1:]) for _ in range(count))])
            keys.sort(kind="stable")
            final = keys.searchsorted(pages[0][0]) if pages else len(keys)
            held = keys[final:]
            yield keys[:final]

    def _read(self, offset: int, size: int) -> Array:
        self._file.seek(offset)
        return np.frombuffer(self._file.read(size), self._key)


def _times(records: Array) -> Indices:
    return np.asarray(records["times"] ^ SIGN).view(np.int64)
