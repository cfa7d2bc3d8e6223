"""What autopilots' logs have in common: each topic is a table, stamped on the autopilot's clock."""

import heapq
import keyword
import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, make_dataclass
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.drivers.px4 import MICROSECOND
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.topic_log import Recorded, TopicLog

logger = logging.getLogger("rsm_scheduler")

COLUMN = re.compile(r"([A-Za-z]\w*)(\[\d+\]|\..+)?")  # Lists of nested messages are left out.
ROWS_AT_ONCE = 2_000
# In microseconds: how far out of order a stamp may be, and how far outside all other topics'.
MAX_DISORDER, MAX_OVERHANG = 1_000_000, 10_000_000


@dataclass(frozen=True)
class Series:
    """One topic, in the order of logging."""

    name: str
    type: str
    columns: Mapping[str, Any]  # among them `timestamp`, in microseconds
    as_message: Callable[[Any], Any] = lambda row: row


class FlightLog(TopicLog):
    noun = "log"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._series: dict[str, Series] = {}
        self._rows: dict[str, Any] = {}  # the usable ones, in the order of their times
        self._damaged: dict[str, int] = {}  # until that has been said

    @property
    def duration(self) -> int:
        ends = [
            self._series[name].columns["timestamp"][rows[[0, -1]]]
            for name, rows in self._rows.items()
        ]
        return int(np.max(ends) - np.min(ends)) * MICROSECOND

    def messages(self, names: Collection[str]) -> Iterator[Recorded]:
        streams = [self._stream(name) for name in self._rows if name in names]
        return iter(heapq.merge(*streams, key=itemgetter(1)))

    def _offer(self, topics: Sequence[Series], since: int = 0) -> None:
        """As this log's topics, without the rows up to `since`."""
        stamps = [np.array(it.columns.get("timestamp", ()), dtype=float) for it in topics]
        edges = [(np.median(it[:3]), np.median(it[-3:])) for it in stamps if len(it) > 2]
        start = min((first for first, _ in edges), default=0) - MAX_OVERHANG
        end = max((last for _, last in edges), default=np.inf) + MAX_OVERHANG
        for series, times in zip(topics, stamps, strict=True):
            is_stale = times <= max(since, 0)
            is_damaged = _has_damaged_stamp(times, end) | ((times < start) & ~is_stale)
            rows = np.argsort(times, kind="stable")
            rows = rows[~(is_stale | is_damaged)[rows]]
            if len(rows):
                name = series.name
                self.types[name], self.counts[name] = series.type, len(rows)
                self._series[name], self._rows[name] = series, rows
                self._damaged[name] = int(is_damaged.sum())
        if not self._rows:
            raise InputError(f"{self.path}: the flight log holds no messages")

    def _stream(self, name: str) -> Iterator[Recorded]:
        if count := self._damaged.pop(name, 0):
            logger.warning(
                "%s: skipping samples with a damaged stamp: %d on %s", self.path, count, name
            )
        series = self._series[name]
        for start in range(0, self.counts[name], ROWS_AT_ONCE):
            for row in _objects(series.columns, self._rows[name][start : start + ROWS_AT_ONCE]):
                yield name, row.timestamp * MICROSECOND, series.as_message(row)


@cache
def message_class(*fields: str) -> Any:
    """With declared fields, as a `field` path needs them."""
    return make_dataclass("Message", fields)


def _objects(columns: Mapping[str, Any], rows: Any) -> list[Any]:
    """A log spells out a list as q[0], q[1] …, and a nested message as receiver.eph …"""
    parts: dict[str, dict[str, Any]] = {}
    for key, column in columns.items():
        if (match := COLUMN.fullmatch(key)) and not keyword.iskeyword(match[1]):
            parts.setdefault(match[1], {})[match[2] or ""] = column
    values = []
    for part in parts.values():
        if "" in part:
            values.append(part[""][rows].tolist())
        elif next(iter(part)).startswith("["):
            values.append(np.column_stack([column[rows] for column in part.values()]).tolist())
        else:
            values.append(_objects({key[1:]: column for key, column in part.items()}, rows))
    message = message_class(*parts)
    return [message(*row) for row in zip(*values, strict=True)] or [message()] * len(rows)


def _has_damaged_stamp(times: Array, end: float) -> Array:
    """Each topic is logged in order, so a stamp is damaged if it is far outside its neighbours'."""
    before, after = np.append(0, times[:-1]), np.append(times[1:], end)
    is_outside = (times < before - MAX_DISORDER) | (times > after + MAX_DISORDER)
    return np.asarray((is_outside & (before <= after)) | (times > end))
