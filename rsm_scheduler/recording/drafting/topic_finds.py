"""The sensors that a bag's or a flight log's topics may hold."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.cycle.filtering.arrivals import MAX_STAMP_OFFSET
from rsm_scheduler.drivers import px4, standard
from rsm_scheduler.drivers.adapters import adapter_for
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.px4_settings import apply_settings
from rsm_scheduler.recording.drafting.survey import Find, Keys
from rsm_scheduler.recording.drafting.vendor_ranges import FRAME_ID, labels_in, range_keys
from rsm_scheduler.recording.topic_log import TopicLog

# In these packages there is no vendor's ranging message to look for.
KNOWN_PACKAGES = re.compile(
    r"(sensor|geometry|nav|diagnostic|visualization|tf2?|rosgraph|px4|mavros|lifecycle)_msgs/"
    r"|(rcl|rosbag2)_interfaces/|rsm_scheduler/|tf/"
)
# Motion capture drivers, above all, give a position in these.
POSITION_FIELDS = {
    "geometry_msgs/msg/TransformStamped": "transform.translation",
    "geometry_msgs/msg/Pose": "position",
}
# PX4 publishes each of these a second time, after it has chosen among and calibrated them.
RAW_PX4 = {
    "sensor_gps": "vehicle_gps_position",
    "sensor_gnss": "vehicle_gnss",
    "sensor_baro": "vehicle_air_data",
}
PX4_NAMES = {"vehicle_gps_position": "gps", "vehicle_gnss": "gps", "vehicle_air_data": "barometer"}
PLACE_FIELDS = ("position", "pose", "lat", "latitude", "latitude_deg", "receiver")
# These packages have large messages, and none that holds a position and is not understood.
PLACELESS_PACKAGES = re.compile(r"(sensor|diagnostic|visualization|tf2?)_msgs/|rsm_scheduler/")
FIRST_MESSAGES = 20
POINTS_DOWN = 0.95  # the least cosine


def source_keys(log: TopicLog, topic: str) -> Keys:
    """A flight log's topics are relative, so that the draft suits a vehicle in any namespace."""
    name = topic.lstrip("/") if log.parameters else topic
    return {"topic": name, "message": log.types[topic].replace("/msg/", "/")}


def finds_on(log: TopicLog, topic: str, frames: Frames, clock: str | None) -> Iterator[Find]:
    kind = log.types[topic]
    is_standard = kind in kinds.SENSOR_MESSAGES or kind in POSITION_FIELDS
    if names.COMMAND.search(topic) or (KNOWN_PACKAGES.match(kind) and not is_standard):
        return
    first = list(islice(log.arrivals([topic], clock), FIRST_MESSAGES))
    if not first:
        return
    stamps = ((adapter_for(kind).stamp(message), arrival) for _, arrival, message in first)
    offsets = [abs(stamp - arrival) for stamp, arrival in stamps if stamp is not None]
    frame = standard.frame_id(first[0][2])
    found = _sensors(log, topic) if is_standard else _vendors_sensors(log, topic)
    for label, keys in found:
        find = Find({"name": label, "type": keys.pop("type")} | source_keys(log, topic) | keys)
        find.is_fix = kind in (kinds.FIX, *kinds.PX4_FIXES)
        find.is_barometer = kind in (kinds.PRESSURE, *kinds.PX4_PRESSURES)
        find.is_odometry, find.is_estimate = (
            kind == kinds.ODOMETRY,
            bool(names.ESTIMATE.search(topic)),
        )
        if offsets and np.median(offsets) > MAX_STAMP_OFFSET / 2:
            find.keys["stamp"] = "arrival"
            find.notes.append("its stamps are far from the recorder's clock")
        _place(find, frames, keys.get("match", {}).get(FRAME_ID, frame), first[0][2])
        apply_settings(find, kind, log.parameters, first[-1][2])
        raw = re.sub(r"(_v?\d+)?$", "", topic.rpartition("/")[2], count=1)
        chosen = (
            it for it in log.types if log.counts[it] and log.types[it] in kinds.SENSOR_MESSAGES
        )
        if raw in RAW_PX4 and any(RAW_PX4[raw] in it for it in chosen):
            find.left_out = f"{RAW_PX4[raw]} repeats it"
        yield find


def has_position(log: TopicLog, topic: str) -> bool:
    """By the names of its fields. An accelerometer has an x too, so that alone says nothing."""
    if names.COMMAND.search(topic) or PLACELESS_PACKAGES.match(log.types[topic]):
        return False
    fields = (*PLACE_FIELDS, "x") if names.POSITION.search(topic) else PLACE_FIELDS
    return any(hasattr(it, field) for it in islice(_messages(log, topic), 1) for field in fields)


def _sensors(log: TopicLog, topic: str) -> Iterator[tuple[str, Keys]]:
    kind, name = log.types[topic], _name_of(topic)
    if kind in POSITION_FIELDS:
        yield name, {"type": "position", "field": POSITION_FIELDS[kind]}
    elif kind == kinds.RANGE:
        labels = labels_in(FRAME_ID, _messages(log, topic))
        sensor_type = "altitude" if names.ALTIMETER.search(topic) else "range"
        if len(labels) > 1:
            for label in labels:
                yield label.strip("/") or name, {"type": sensor_type, "match": {FRAME_ID: label}}
        else:
            yield name, {"type": sensor_type}
    elif kind == kinds.PX4_DISTANCE:
        facings = labels_in("orientation", _messages(log, topic))
        match = {"match": {"orientation": px4.FACING_DOWN}} if len(facings) > 1 else {}
        yield name, {"type": "altitude", **match}
    else:
        types = kinds.SENSOR_MESSAGES[kind]
        yield name, {"type": types[0]}
        if "velocity" in types[1:]:
            yield f"{name}_velocity", {"type": "velocity"}


def _vendors_sensors(log: TopicLog, topic: str) -> Iterator[tuple[str, Keys]]:
    for label, keys in range_keys(topic, partial(_messages, log, topic)).items():
        is_named = label[:1].isalpha()
        name = label if is_named else f"{_name_of(topic)}_{label}".rstrip("_")
        yield name, {"type": "range", **keys}


def _place(find: Find, frames: Frames, frame: str, message: Any) -> None:
    """What tf says of it."""
    device = frames.on_vehicle(standard.child_frame_id(message) or frame)
    reference = frames.in_world(frame) if frame != frames.world else None
    is_beam = find.type == "range" and not {"field", "match"} & find.keys.keys()
    if is_beam and device and device.rotation[2, 0] < -POINTS_DOWN:  # It is along its frame's x.
        find.keys["type"] = "altitude"
    if find.type == "range":
        has_own_frame = "field" not in find.keys or FRAME_ID in find.keys.get("match", ())
        place = frames.in_world(find.name) or (reference if has_own_frame else None)
        find.lacks_position = find.type_is_guessed = place is None
        if place:
            find.keys["position"] = np.round(place.translation, 3).tolist()
            find.notes.append("position from /tf_static")
    elif find.type == "velocity":
        find.is_in_body = find.is_odometry or device is not None
    find.uses_tf = bool(reference or (device and device.translation.any()))


def _messages(log: TopicLog, topic: str) -> Iterator[Any]:
    return (message for _, _, message in log.messages([topic]))


def _name_of(topic: str) -> str:
    last = re.sub(r"_v\d+$", "", topic.rpartition("/")[2])
    return PX4_NAMES.get(last) or topic.removeprefix("/fmu/out/").strip("/").replace("/", "_")[-80:]
