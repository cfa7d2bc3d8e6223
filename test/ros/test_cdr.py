"""Our own reading of messages' bytes, beside rclpy's."""

from dataclasses import fields
from importlib.util import find_spec
from typing import get_args

import support.needs_ros  # noqa: F401

# isort: split
import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from rsm_scheduler.arrays import Array
from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.cycle import messages
from rsm_scheduler.drivers.decoding import decode
from rsm_scheduler.drivers.fields import leaves
from rsm_scheduler.ros.cdr import message_reader, record_reader
from rsm_scheduler.ros.encoding import encode, message_class

DRIVERS = {*kinds.SENSOR_MESSAGES, *kinds.IMU_MESSAGES, *kinds.ATTITUDE_MESSAGES}
OTHERS = "std_msgs/msg/Byte", "std_msgs/msg/Bool", "std_msgs/msg/Char", "std_msgs/msg/String"
INSTALLED = sorted(
    name
    for name in (*DRIVERS, *OTHERS)
    if find_spec(name.split("/")[0]) and not name.endswith("VehicleGpsPosition")
)


def drawn(kind, generator):
    """A value for a field of a record. Texts of all lengths give every alignment."""
    count = generator.integers(4)
    if kind == Array:
        return generator.standard_normal(count)
    if kind in (int, float, bool):
        return kind(generator.random() * 2**31 if kind is not bool else count % 2)
    if kind is str:
        return "höhe_über"[: generator.integers(10)]
    if get_args(kind):
        return tuple(drawn(get_args(kind)[0], generator) for _ in range(count))
    return kind(*(drawn(field.type, generator) for field in fields(kind)))


def filled(message, generator):
    for name in message.get_fields_and_field_types():
        value = getattr(message, name)
        if isinstance(value, np.ndarray):
            value[:] = 100 * generator.random(len(value))
        elif isinstance(value, int | bytes) and not isinstance(value, bool):
            number = int(generator.integers(100))
            setattr(message, name, number if isinstance(value, int) else bytes([number]))
        elif isinstance(value, float | bool | str):
            setattr(message, name, drawn(type(value), generator))
        elif not isinstance(value, list):
            filled(value, generator)
    return message


def contents(message):
    return [(path, type(it), np.array(it).tolist()) for path, it in leaves(message)]


@pytest.mark.parametrize("kind", messages.Record.__subclasses__())
def test_records_are_read_as_rclpy_does(kind, monkeypatch):
    generator = np.random.default_rng(0)
    monkeypatch.delattr("rsm_scheduler.ros.cdr.deserialize_message")
    for record in (drawn(kind, generator) for _ in range(50)):
        message = encode(record)
        read = record_reader(kind)(serialize_message(message))
        assert repr(read) == repr(decode(kind, message)) and encode(read) == message


@pytest.mark.parametrize("name", INSTALLED)
def test_drivers_messages_are_read_as_rclpy_does(name):
    generator, kind = np.random.default_rng(0), message_class(name)
    for data in (serialize_message(filled(kind(), generator)) for _ in range(20)):
        read = message_reader(name)(data)
        assert not isinstance(read, kind)
        assert contents(read) == contents(deserialize_message(data, kind))


def test_what_is_unusual_is_left_to_rclpy():
    big_endian = bytes(4) + np.array(2.5, ">d").tobytes()
    assert message_reader("std_msgs/msg/Float64")(big_endian).data == 2.5
    listed = message_class("std_msgs/msg/Float32MultiArray")(data=[1.0, 2.0])
    assert message_reader("std_msgs/msg/Float32MultiArray")(serialize_message(listed)) == listed


def test_a_message_that_is_cut_short_or_overstates_a_length_is_refused():
    sample = messages.Sample(1, 2, "gps", np.ones(3), problem="late")
    data = serialize_message(encode(messages.Measurements(1, 2, "driver", (sample,), np.ones(2))))
    data = data[: data.rindex(np.ones(2).tobytes()) + 16]  # Without the padding at its end.
    overstated = data[:-24] + b"\xe8\x03\0\0" * 2 + data[-16:]
    for damaged in (overstated, *(data[:length] for length in range(4, len(data)))):
        with pytest.raises(Exception, match="deserialize"):
            record_reader(messages.Measurements)(damaged)
