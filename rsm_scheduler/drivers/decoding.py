"""From a message to its record. Messages from rclpy and from a bag look alike here."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, cast, get_args, get_origin

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import NOTHING, SECOND, Record, SensorHealth
from rsm_scheduler.drivers.topics import R

DIAGNOSTIC_ERROR = 2  # and 3, stale


def time_of(stamp: Any) -> int:
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def decode(record: type[R], message: Any) -> R:
    values = [
        convert(getattr(message, name)) for name, convert in _converters(cast(Hashable, record))
    ]
    return record(time_of(message.header.stamp), *values)


def nested_record(annotation: Any) -> type[Record] | None:
    """The record class in `tuple[SomeRecord, ...]`."""
    if get_origin(annotation) is tuple and issubclass(item := get_args(annotation)[0], Record):
        return item  # type: ignore[no-any-return]
    return None


@cache
def _converters(record: Any) -> list[tuple[str, Callable[[Any], Any]]]:
    return [(field.name, _converter(field.type)) for field in fields(record)[1:]]


def _converter(annotation: Any) -> Callable[[Any], Any]:
    if annotation == Array:
        return lambda values: np.array(values, dtype=float) if len(values) else NOTHING
    if item := nested_record(annotation):
        return lambda messages: tuple([decode(item, message) for message in messages])
    return tuple if get_origin(annotation) is tuple else annotation


class DiagnosticsReader:
    """Finds the sensors' own statuses, by name or hardware id, among everyone's diagnostics."""

    def __init__(self, config: Config) -> None:
        sensors: dict[str, list[str]] = {}
        for name, wiring in config.wiring.items():
            if wiring.diagnostic:
                sensors.setdefault(wiring.diagnostic, []).append(name)
        self._sensors: Mapping[str, list[str]] = sensors

    def health(self, message: Any) -> SensorHealth:
        up: list[str] = []
        down: list[str] = []
        for status in message.status:
            level = status.level[0] if isinstance(status.level, bytes) else status.level
            for label in (status.name, status.hardware_id):
                (down if level >= DIAGNOSTIC_ERROR else up).extend(self._sensors.get(label, ()))
        return SensorHealth(0, 0, "diagnostics", tuple(up), tuple(down))
