"""From records to messages. The way back is in drivers/decoding.py, which bags share."""

from array import array
from collections.abc import Callable, Hashable
from dataclasses import fields
from functools import cache
from importlib import import_module
from typing import Any, cast, get_origin

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Record
from rsm_scheduler.drivers.decoding import nested_record
from rsm_scheduler.errors import InputError

STAMP_LIMIT = 2**31 * SECOND


@cache
def message_class(name: str) -> Any:
    """For a name such as nav_msgs/msg/Odometry."""
    package, _, message = name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), message)
    except (ImportError, AttributeError):
        raise InputError(f"the message type {name} is not installed") from None


def record_class(record: type[Record]) -> Any:
    return message_class(f"rsm_scheduler/msg/{record.__name__}")


def set_stamp(stamp: Any, time: int) -> None:
    stamp.sec, stamp.nanosec = divmod(int(time), SECOND)


def set_vector(target: Any, values: Array) -> None:
    """Python floats, since Humble asserts on any other number. A missing z is 0."""
    target.x, target.y, target.z = (*map(float, values), 0.0)[:3]


def encode(record: Record) -> Any:
    message_type, converters = _layout(cast(Hashable, type(record)))
    values = {name: convert(getattr(record, name)) for name, convert in converters}
    message = message_type(**values)
    # A driver's wild stamp must not cost the log its cycle. At the limit it is still refused.
    set_stamp(message.header.stamp, min(max(record.time, -STAMP_LIMIT), STAMP_LIMIT - 1))
    return message


@cache
def _layout(record: Any) -> tuple[Any, list[tuple[str, Callable[[Any], Any]]]]:
    converters = [(field.name, _converter(field.type)) for field in fields(record)[1:]]
    return record_class(record), converters


def _converter(annotation: Any) -> Callable[[Any], Any]:
    if annotation == Array:
        return lambda values: array("d", np.asarray(values, dtype=float).tobytes())
    if nested_record(annotation):
        return lambda records: [encode(record) for record in records]
    return list if get_origin(annotation) is tuple else annotation
