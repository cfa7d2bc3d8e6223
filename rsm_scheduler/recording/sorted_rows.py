"""Timed rows, sorted on disk so that memory does not grow with the file."""

import sqlite3
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import NOTHING

Row = tuple[int, int, str, list[float], list[float]]  # time, line, sensor, values, their stds

# Lone stamps are strays only while they are rare. A slow log consists of them.
MAX_STRAY_SHARE, MAX_STRAYS = 1 / 3, 1_000


class SortedRows:
    def __init__(self, rows: Iterable[Row]) -> None:
        self._database = database = sqlite3.connect("")
        database.execute("CREATE TABLE rows (time INTEGER, sensor, value, std, line INTEGER)")
        packed = (
            (time, name, array("d", values).tobytes(), array("d", stds).tobytes(), line)
            for time, line, name, values, stds in rows
        )
        try:
            database.executemany("INSERT INTO rows VALUES (?, ?, ?, ?, ?)", packed)
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[tuple[int, str, Array, Array]]:
        rows = self._database.execute("SELECT * FROM rows ORDER BY 1, 2, 3, 4")
        for time, name, value, std, _ in rows:
            yield time, name, np.frombuffer(value), np.frombuffer(std) if std else NOTHING

    def span(self) -> int | None:
        """From the first row to the last. None if there are no rows."""
        first, last = self._database.execute("SELECT min(time), max(time) FROM rows").fetchone()
        return None if first is None else int(last - first)

    def drop_strays(self, gap: int) -> list[int]:
        """Remove the rows whose stamp has no other within `gap`, and return their lines."""
        strays: list[tuple[int, int]] = []
        count, last = 0, None
        for time, line in self._database.execute("SELECT time, min(line) FROM rows GROUP BY 1"):
            if last is None or time - last > gap:
                strays.append((time, line))
            elif strays and strays[-1][0] == last:
                strays.pop()
            count, last = count + 1, time
            if len(strays) > MAX_STRAYS:
                return []
        if len(strays) > MAX_STRAY_SHARE * count:
            return []
        if strays:
            times = ", ".join(str(time) for time, _ in strays)
            self._database.execute(f"DELETE FROM rows WHERE time IN ({times})")
        return [line for _, line in strays]

    def close(self) -> None:
        self._database.close()
