"""Writes bags of any message types, from nested dictionaries. What is left out is zero."""

import numpy as np
from pymap3d import enu2geodetic
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from transforms3d.euler import euler2quat

from support.bags import START
from support.runs import cycles

ORIGIN = [47.0, 8.0, 500.0]


def full_name(kind):
    return kind.replace("/", "/msg/")


def write_bag(path, rows, types=None, *, with_definitions=True):
    """From tuples of seconds, a topic, a type, and its fields."""
    store, links = get_typestore(Stores.ROS2_JAZZY), {}
    for kind, text in (types or {}).items():
        store.register(get_types_from_msg(text, full_name(kind)))
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for seconds, topic, kind, fields in sorted(rows, key=lambda row: row[0]):
            kind = full_name(kind)
            source = {"typestore": store} if with_definitions else {"msgdef": "", "rihs01": "none"}
            if topic not in links:
                links[topic] = writer.add_connection(f"/{topic}", kind, **source)
            data = store.serialize_cdr(_built(store, (Nodetype.NAME, kind), fields), kind)
            writer.write(links[topic], START + round(seconds * 1e9), data)
    return path


def _built(store, description, given):
    node, detail = description
    if node == Nodetype.NAME:
        fields = dict(store.fielddefs[detail][1])
        assert set(given or ()) <= set(fields)
        return store.types[detail](
            *(_built(store, it, (given or {}).get(k)) for k, it in fields.items())
        )
    if node == Nodetype.BASE:
        cast = str if detail[0] == "string" else float if "float" in detail[0] else int
        return cast() if given is None else cast(given)
    entries = [None] * detail[1] if given is None else given
    built = [_built(store, detail[0], entry) for entry in entries]
    is_numeric = detail[0][0] == Nodetype.BASE and detail[0][1][0] != "string"
    return np.array(built, detail[0][1][0]) if is_numeric else built


def header(seconds, frame=""):
    sec, nanosec = divmod(START + round(seconds * 1e9), 10**9)
    return {"header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}}


def xyz(vector):
    return dict(zip("xyz", vector, strict=False))


def turn(roll=0, pitch=0, yaw=0):
    return dict(zip("wxyz", euler2quat(roll, pitch, yaw), strict=True))


def point(seconds, topic, place, frame=""):
    return (
        seconds,
        topic,
        "geometry_msgs/PointStamped",
        header(seconds, frame) | {"point": xyz(place)},
    )


def twist(seconds, topic, velocity, frame=""):
    fields = header(seconds, frame) | {"twist": {"linear": xyz(velocity)}}
    return seconds, topic, "geometry_msgs/TwistStamped", fields


def ranging(seconds, topic, metres, frame=""):
    return seconds, topic, "sensor_msgs/Range", header(seconds, frame) | {"range": metres}


def fix(seconds, topic, place, frame=""):
    """A height of NaN gives a fix without an altitude."""
    latitude, longitude, altitude = enu2geodetic(*np.nan_to_num(place), *ORIGIN)
    fields = {"latitude": latitude, "longitude": longitude, "altitude": altitude + 0 * place[2]}
    return seconds, topic, "sensor_msgs/NavSatFix", header(seconds, frame) | fields


def imu(seconds, topic, orientation, force=(0, 0, 9.81), frame=""):
    fields = {"orientation": orientation, "linear_acceleration": xyz(force)}
    return seconds, topic, "sensor_msgs/Imu", header(seconds, frame) | fields


def odometry(seconds, topic, place, yaw, velocity, frames=("odom", "base_link")):
    pose = {"pose": {"position": xyz(place), "orientation": turn(yaw=yaw)}}
    fields = {
        "child_frame_id": frames[1],
        "pose": pose,
        "twist": {"twist": {"linear": xyz(velocity)}},
    }
    return seconds, topic, "nav_msgs/Odometry", header(seconds, frames[0]) | fields


def static(*links, seconds=0):
    """Each is a parent, a child, a translation, and perhaps roll, pitch and yaw."""
    transforms = [
        header(0, parent)
        | {
            "child_frame_id": child,
            "transform": {"translation": xyz(at), "rotation": turn(*angles)},
        }
        for parent, child, at, *angles in links
    ]
    return seconds, "tf_static", "tf2_msgs/TFMessage", {"transforms": transforms}


def errors_of(folder, path, after=2.0):
    """Of each cycle's position, against a function of the seconds since the start."""
    rows = [row for row in cycles(folder) if float(row["time"]) - START / 1e9 >= after]
    places = np.array([[float(row[axis]) for axis in "xyz" if row[axis]] for row in rows])
    true = np.array([path(float(row["time"]) - START / 1e9) for row in rows])
    return np.linalg.norm(places - true[:, : places.shape[1]], axis=1)
