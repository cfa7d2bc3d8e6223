"""Writes bags of standard messages, as another recorder would."""

import numpy as np
from rosbags.rosbag2 import CompressionFormat, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from support.sensors import POINT

STORE = get_typestore(Stores.ROS2_HUMBLE)
STORE.register(get_types_from_msg("int32 secret", "vendor/msg/Blob"))
START = 1_700_000_000 * 10**9


def stamp(time):
    return STORE.types["builtin_interfaces/msg/Time"](*divmod(time, 10**9))


def write_messages(path, messages):
    """From tuples of nanoseconds, a topic, a type, and its fields after the header."""
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {}
        for time, topic, kind, *fields in sorted(messages, key=lambda message: message[0]):
            if topic not in topics:
                topics[topic] = writer.add_connection(f"/{topic}", kind, typestore=STORE)
            header = STORE.types["std_msgs/msg/Header"](stamp(START + time), "")
            data = STORE.serialize_cdr(STORE.types[kind](header, *fields), kind)
            writer.write(topics[topic], START + time, data)
    return path


def point_message(time, topic, position):
    return time, topic, POINT, STORE.types["geometry_msgs/msg/Point"](*map(float, position))


def imu_message(time, topic, force=(0, 0, 0), quaternion=(1, 0, 0, 0)):
    vector, unknown = STORE.types["geometry_msgs/msg/Vector3"], np.zeros(9)
    turn = STORE.types["geometry_msgs/msg/Quaternion"](
        *map(float, [*quaternion[1:], quaternion[0]])
    )
    fields = turn, unknown, vector(0.0, 0.0, 0.0), unknown, vector(*map(float, force)), unknown
    return time, topic, "sensor_msgs/msg/Imu", *fields


def write_points(
    path, steps=100, storage=StoragePlugin.MCAP, prefix="/", first=0, clock=False, compression=None
):
    """Three sensors see x = t and y = 2 at 10 Hz, beside a topic of a foreign type."""
    types = STORE.types
    writer = Writer(path, version=8, storage_plugin=storage)
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        topics = [writer.add_connection(prefix + name, POINT, typestore=STORE) for name in "abc"]
        foreign = writer.add_connection("/vendor", "vendor/msg/Blob", typestore=STORE)
        ticks = clock and writer.add_connection(
            "/clock", "rosgraph_msgs/msg/Clock", typestore=STORE
        )
        for step in range(first, first + steps):
            time = START + step * 10**8
            own_time = stamp(time - START + 10**9 if clock else time)
            if ticks:
                writer.write(
                    ticks, time, STORE.serialize_cdr(types[ticks.msgtype](own_time), ticks.msgtype)
                )
            place = types["geometry_msgs/msg/Point"](step / 10, 2.0, 0.0)
            point = types[POINT](types["std_msgs/msg/Header"](own_time, "map"), place)
            for topic in topics:
                writer.write(topic, time, STORE.serialize_cdr(point, POINT))
            writer.write(foreign, time, np.random.default_rng(step).bytes(40))
    return path
