"""Reads an ArduPilot flight log, of any firmware's layout, as topics of standard messages."""

import logging
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rsm_scheduler.recording.ardupilot_messages import TOPICS, Topic, mounting
from rsm_scheduler.recording.dataflash import Columns, read_tables
from rsm_scheduler.recording.flight_log import FlightLog, Series

logger = logging.getLogger("rsm_scheduler")

# Before 4.1, further devices have records of their own names, in place of an instance field.
FURTHER = {
    "GPS2": "GPS",
    "GPA2": "GPA",
    "BAR2": "BARO",
    "BAR3": "BARO",
    "IMU2": "IMU",
    "IMU3": "IMU",
}
RENAMED = {"Instance": "I", "Health": "H", "AcHlt": "AH"}
MAX_DEVICES = 10  # of one kind
ACCURACY_FIELDS = ("HAcc", "VAcc", "SAcc", "VV")
ACCURACY_LAG = 10_000  # microseconds within which a fix's GPA record follows it
# The parameters that place a device, under any firmware's names. Each ends in X, Y or Z.
OFFSETS = {
    "gps": ("GPS1_POS_", "GPS_POS1_"),
    "gps2": ("GPS2_POS_", "GPS_POS2_"),
    "rangefinder": ("RNGFND1_POS_", "RNGFND_POS_"),
    "rangefinder2": ("RNGFND2_POS_",),
}


class ArduPilotLog(FlightLog):
    def static_transforms(self) -> Iterator[Any]:
        for frame, prefixes in OFFSETS.items():
            for prefix in prefixes:
                offset = [self.parameters.get(prefix + axis, 0.0) for axis in "XYZ"]
                if any(offset):
                    yield mounting(frame, offset)

    def _open(self) -> None:
        tables = read_tables(self.path, {"PARM", "GPA", *FURTHER, *(it.record for it in TOPICS)})
        self.parameters = _parameters(tables.pop("PARM", {}))
        devices = {
            (FURTHER.get(name, name), number): columns
            for name, table in tables.items()
            for number, columns in _devices(name, _with_todays_names(name, table))
        }
        offered = []
        for (record, number), columns in sorted(devices.items()):
            if record == "GPS":
                columns = columns | _accuracy(columns, devices.get(("GPA", number), {}))
            for topic in TOPICS:
                if topic.record == record:
                    offered += self._series_of(topic, number, columns)
        self._offer(offered)

    def _series_of(self, topic: Topic, number: int, columns: Columns) -> list[Series]:
        name, needed = topic.name.format(number + 1 if number else ""), topic.fields.split()
        if lacking := [it for it in ("TimeUS", *needed) if it not in columns]:
            logger.warning(
                "%s: leaving out %s: its %s records lack the field %r",
                *(self.path, name, topic.record, lacking[0]),
            )
            return []
        times = columns["TimeUS"]
        used = {"timestamp": times} | {key: columns[key] for key in needed}
        for key, default in topic.defaults.items():
            used[key] = columns.get(key, np.broadcast_to(default, len(times)))
        if not np.all(is_kept := topic.keeps(used)):
            used = {key: column[is_kept != 0] for key, column in used.items()}
        return [Series(f"/{name}", topic.type, used, partial(topic.as_message, frame=name))]


def _parameters(table: Columns) -> dict[str, float]:
    pairs = zip(table.get("Name", ()), table.get("Value", ()), strict=False)
    return {
        name.decode(errors="replace"): float(value)
        for name, value in pairs
        if isinstance(name, bytes) and not isinstance(value, bytes)
    }


def _with_todays_names(name: str, table: Columns) -> Columns:
    table = {RENAMED.get(key, key): it for key, it in table.items() if it.dtype.kind != "S"}
    # Before 3.3 times are in milliseconds, and a receiver's TimeMS is the time of the GPS week.
    old_clock = "T" if name.startswith("GPS") else "TimeMS"
    for clock, microseconds in (("TimeUS", 1.0), (old_clock, 1000.0)):
        if clock in table:
            times = np.nan_to_num(table[clock].astype(float) * microseconds)
            return table | {"TimeUS": np.clip(times, 0, 2**52).astype(np.int64)}
    return table


def _devices(name: str, table: Columns) -> Iterator[tuple[int, Columns]]:
    """Each one's number, from 0, and its part of the table."""
    if "I" in table:
        for number in range(MAX_DEVICES):
            if (rows := table["I"] == number).any():
                yield number, {key: column[rows] for key, column in table.items()}
    elif "Dist1" in table:  # Before 4.0, one record holds all range finders.
        for number in range(1, MAX_DEVICES):
            if f"Dist{number}" in table:
                yield number - 1, {key.removesuffix(str(number)): it for key, it in table.items()}
    else:
        yield int(name[-1]) - 1 if name in FURTHER else 0, table


def _accuracy(fixes: Columns, stated: Columns) -> Columns:
    """For each fix. It is 0, which means unknown, where the record is lost."""
    if "TimeUS" not in fixes or "TimeUS" not in stated:
        return {}
    order = np.argsort(stated["TimeUS"])
    rows = order[np.searchsorted(stated["TimeUS"][order], fixes["TimeUS"]).clip(max=len(order) - 1)]
    is_its_own = abs(stated["TimeUS"][rows] - fixes["TimeUS"]) <= ACCURACY_LAG
    return {key: stated[key][rows] * is_its_own for key in ACCURACY_FIELDS if key in stated}
