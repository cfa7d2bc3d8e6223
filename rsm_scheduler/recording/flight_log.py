"""Reads a PX4 flight log (ULog) as the topics that the autopilot publishes to ROS 2."""

import heapq
import io
import keyword
import logging
import re
from collections.abc import Collection, Iterator
from contextlib import redirect_stdout
from dataclasses import make_dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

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
COLUMN = re.compile(r"([A-Za-z]\w*)(\[\d+\])?")
ROWS_AT_ONCE = 2_000
# The logger starts each topic with its last message, however old. That is of use only if recent.
STALE_MICROSECONDS = 1_000_000


class FlightLog(TopicLog):
    noun = "log"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._columns: dict[str, dict[str, Any]] = {}
        self._rows: dict[str, Any] = {}  # the usable ones, in the order of their times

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
        for logged in log.data_list:
            times = logged.data.get("timestamp", np.zeros(0))
            rows = np.argsort(times, kind="stable")
            rows = rows[times[rows] > max(log.start_timestamp - STALE_MICROSECONDS, 0)]
            if len(rows):
                name = PREFIX + logged.name + (f"_{logged.multi_id}" if logged.multi_id else "")
                own_name = logged.name.title().replace("_", "")
                self.types[name] = PX4 + TYPES.get(logged.name, own_name)
                self.counts[name] = len(rows)
                self._columns[name], self._rows[name] = logged.data, rows
        if not self._rows:
            raise InputError(f"{self.path}: the flight log holds no messages")

    def _stream(self, name: str) -> Iterator[Recorded]:
        """A log spells out a list as q[0], q[1] and so on. Nested messages are left out."""
        columns = self._columns[name]
        parts: dict[str, list[str]] = {}
        for key in columns:
            if (match := COLUMN.fullmatch(key)) and not keyword.iskeyword(match[1]):
                parts.setdefault(match[1], []).append(key)
        message = make_dataclass("Message", list(parts))
        for start in range(0, self.counts[name], ROWS_AT_ONCE):
            rows = self._rows[name][start : start + ROWS_AT_ONCE]
            values = [
                columns[field][rows].tolist()
                if keys == [field]
                else np.column_stack([columns[key][rows] for key in keys]).tolist()
                for field, keys in parts.items()
            ]
            for row in zip(*values, strict=True):
                logged = message(*row)
                yield name, logged.timestamp * MICROSECOND, logged
