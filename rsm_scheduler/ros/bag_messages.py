"""From a bag's messages to the installed types, whose definitions may have changed since."""

from array import array
from typing import Any

import numpy as np
from rosidl_parser import definition  # type: ignore[import-untyped,unused-ignore]

from rsm_scheduler.errors import InputError
from rsm_scheduler.ros.encoding import message_class


def copy_fields(source: Any, target: Any) -> Any:
    """A field that the source lacks keeps its default.

    Each value is checked, since rclpy's serialiser may abort the process on one that does not fit.
    """
    for name, kind in zip(target.get_fields_and_field_types(), target.SLOT_TYPES, strict=True):
        # ROS 1 had capitals in some names, as in CameraInfo's K.
        value = getattr(source, name, getattr(source, name.upper(), None))
        if value is None:
            continue
        try:
            if isinstance(kind, definition.AbstractNestedType):
                value = _items(value, kind, getattr(target, name))
            else:
                value = _item(value, kind)
            setattr(target, name, value)
        except (AssertionError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"{name} does not fit {type(target).__name__}: {error}") from None
    return target


def _items(values: Any, kind: Any, default: Any) -> Any:
    if isinstance(kind, definition.Array) and len(values) != kind.size:
        raise ValueError(f"it has {len(values)} items, not {kind.size}")
    if isinstance(kind, definition.BoundedSequence) and len(values) > kind.maximum_size:
        raise ValueError(f"it has {len(values)} items, and at most {kind.maximum_size} fit")
    if isinstance(values, np.ndarray):
        if isinstance(default, array) and values.dtype == np.dtype(default.typecode):
            return array(default.typecode, values.tobytes())  # An image, without a loop.
        values = values.tolist()
    return [_item(value, kind.value_type) for value in values]


def _item(value: Any, kind: Any) -> Any:
    if isinstance(kind, definition.NamespacedType):
        return copy_fields(value, message_class("/".join(kind.namespaced_name()))())
    if isinstance(kind, definition.AbstractGenericString):
        if not isinstance(value, str):
            raise TypeError("it is no text")
        if kind.has_maximum_size() and len(value) > kind.maximum_size:
            raise ValueError(f"it is longer than {kind.maximum_size} characters")
        return value
    if kind.typename in definition.FLOATING_POINT_TYPES:
        return float(value)
    if kind.typename in definition.CHARACTER_TYPES:
        return chr(value)
    if kind.typename == definition.BOOLEAN_TYPE:
        return bool(value)
    if kind.typename == definition.OCTET_TYPE:
        return bytes([value % 256])  # rosbags reads it as signed.
    number, limits = int(value), np.iinfo(kind.typename)
    if not limits.min <= number <= limits.max:
        raise ValueError(f"{number} is no {kind.typename}")
    return number
