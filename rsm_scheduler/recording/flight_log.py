"""Reads a PX4 flight log (ULog) as the topics that the autopilot publishes to ROS 2."""

import heapq
import io
import keyword
import logging
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import make_dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.message_kinds import PX4
from rsm_scheduler.drivers.px4 import MICROSECOND
from rsm_scheduler.errors import InputError
from rsm_scheduler.recording.topic_log import Recorded, TopicLog

logger = logging.getLogger("rsm_scheduler")

PREFIX = "/fmu/out/"
# A log names topics and not types. Most types are their topic's name.
TYPES = {
    "vehicle_gps_position": "SensorGps",
    "vehicle_visual_odometry": "VehicleOdometry",
    "vehicle_mocap_odometry": "VehicleOdometry",
}
COLUMN = re.compile(r"([A-Za-z]\w*)(\[\d+\]|\..+)?")  # Lists of nested messages are left out.
ROWS_AT_ONCE = 2_000
# The logger starts each topic with its last message, however old. That is of use only if recent.
STALE_MICROSECONDS = 1_000_000
# No topic has a last message this long after all the others.
TRAILING_MICROSECONDS = 10_000_000


class FlightLog(TopicLog):
    noun = "log"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._columns: dict[str, dict[str, Any]] = {}
        self._rows: dict[str, Any] = {}  # the usable ones, in the order of their times
        self._damaged: dict[str, int] = {}  # until that has been said

    @property
    def duration(self) -> int:
        ends = [self._columns[it]["timestamp"][rows[[0, -1]]] for it, rows in self._rows.items()]
        return int(np.max(ends) - np.min(ends)) * MICROSECOND

    def messages(self, names: Collection[str]) -> Iterator[Recorded]:
        streams = [self._stream(name) for name in self._rows if name in names]
        return iter(heapq.merge(*streams, key=itemgetter(1)))

    def _open(self) -> None:
        try:
            with self.path.open("rb") as file, redirect_stdout(io.StringIO()):
                log = ULog(file)
        except OSError:
            raise
        except Exception as error:  # pyulog raises many classes of error on bad files.
            raise InputError(f"{self.path}: damaged, or no PX4 flight log: {error}") from None
        if log.file_corruption:
            logger.warning("%s is damaged; reading what is intact", self.path)
        self.parameters = dict(log.initial_parameters)
        stamps = [np.array(it.data.get("timestamp", ()), dtype=float) for it in log.data_list]
        ends = [np.median(times[-3:]) for times in stamps if len(times) > 2]
        end = max(ends, default=np.inf) + TRAILING_MICROSECONDS
        for logged, times in zip(log.data_list, stamps, strict=True):
            is_damaged = _has_damaged_stamp(times, end)
            is_fresh = times > max(log.start_timestamp - STALE_MICROSECONDS, 0)
            rows = np.argsort(times, kind="stable")
            rows = rows[(is_fresh & ~is_damaged)[rows]]
            if len(rows):
                name = PREFIX + logged.name + (f"_{logged.multi_id}" if logged.multi_id else "")
                own_name = logged.name.title().replace("_", "")
                self.types[name] = PX4 + TYPES.get(logged.name, own_name)
                self.counts[name], self._damaged[name] = len(rows), int(is_damaged.sum())
                self._columns[name], self._rows[name] = logged.data, rows
        if not self._rows:
            raise InputError(f"{self.path}: the flight log holds no messages")

    def _stream(self, name: str) -> Iterator[Recorded]:
        if count := self._damaged.pop(name, 0):
            logger.warning(
                "%s: skipping samples with a damaged stamp: %d on %s", self.path, count, name
            )
        for start in range(0, self.counts[name], ROWS_AT_ONCE):
            rows = self._rows[name][start : start + ROWS_AT_ONCE]
            for logged in _messages(self._columns[name], rows):
                yield name, logged.timestamp * MICROSECOND, logged


def _messages(columns: Mapping[str, Any], rows: Any) -> list[Any]:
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
            values.append(_messages({key[1:]: column for key, column in part.items()}, rows))
    message = make_dataclass("Message", list(parts))
    return [message(*row) for row in zip(*values, strict=True)] or [message()] * len(rows)


def _has_damaged_stamp(times: Array, end: float) -> Array:
    """Each topic is logged in order, so a stamp is damaged if it is far outside its neighbours'."""
    before, after = np.append(0, times[:-1]), np.append(times[1:], end)
    is_outside = (times < before - STALE_MICROSECONDS) | (times > after + STALE_MICROSECONDS)
    return np.asarray((is_outside & (before <= after)) | (times > end))
