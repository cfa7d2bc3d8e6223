"""The keys that connect sensors to real drivers."""

import re
from dataclasses import replace

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.config.field_paths import read_selector
from rsm_scheduler.config.model import AttitudeSource, ImuSource, Source, Wiring
from rsm_scheduler.config.section import Section
from rsm_scheduler.errors import InputError, located
from rsm_scheduler.estimation.checks import as_vector

SOURCE_KEYS = ("topic", "message", "frame", "qos")
ATTITUDE_KEYS = (*SOURCE_KEYS, "mount", "yaw_offset")
IMU_KEYS = (*SOURCE_KEYS, "mount", "acceleration_noise")
VISION_KEYS = ("topic", "message")
DRIVER_KEYS = (
    *(*SOURCE_KEYS, "field", "match"),
    *("lever_arm", "use_message_covariance", "reference_pressure"),
)
WIRING_KEYS = (*DRIVER_KEYS, "stamp", "diagnostic", "enable_topic", "enable_service", "relay_topic")

ROS_NAME = re.compile(r"(?!.*__)/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def read_wiring(section: Section, name: str, kind: str, *, has_attitude: bool) -> Wiring:
    for key in (*DRIVER_KEYS, "relay_topic"):
        if key in section and "topic" not in section:
            raise InputError(f"{section.place_of(key)}: {key} needs a 'topic'")
    source = _read_sensor_source(section, kind) if "topic" in section else None
    lever_arm = read_vector(section, "lever_arm", 3) if "lever_arm" in section else None
    has_pose = source and source.message in kinds.POSES and "field" not in section
    is_turned = (lever_arm is not None and lever_arm.any()) or (source and source.frame == "body")
    if is_turned and not has_attitude and not has_pose:
        raise InputError(
            f"{section.place}: sensor {name!r} is mounted on the vehicle (lever_arm, or frame "
            "'body'), so the configuration needs an 'attitude' topic"
        )
    reference_pressure = None
    if "reference_pressure" in section:
        reference_pressure = section.number("reference_pressure", least=10_000, most=200_000)
    return Wiring(
        source,
        read_selector(section),
        lever_arm,
        # Such a bias may be there to make up for just what tf would say.
        follows_tf=not ("bias" in section and kind in ("position", "altitude")),
        use_arrival_time=section.choice("stamp", ("header", "arrival"), "header") == "arrival",
        use_message_covariance=section.flag("use_message_covariance", True),
        reference_pressure=reference_pressure,
        diagnostic=section.text("diagnostic", name),
        enable_topic=read_ros_name(section, "enable_topic", ""),
        enable_service=read_ros_name(section, "enable_service", ""),
        relay_topic=read_ros_name(section, "relay_topic", ""),
    )


def read_attitude(section: Section) -> AttitudeSource:
    source = _read_source(section, _read_message(section, kinds.ATTITUDE_MESSAGES))
    has_offset = "yaw_offset" in section
    yaw_offset = section.number("yaw_offset", least=-6.3, most=6.3) if has_offset else None
    mount = _read_mount(section)
    if has_offset and mount is None:  # The offset may be there to make up for what tf would say.
        mount = np.zeros(3)
    return AttitudeSource(source, mount, yaw_offset)


def read_imu(section: Section, attitude: AttitudeSource | None) -> ImuSource | None:
    """None if it names no topic. Its samples then come from a table, with their attitude."""
    if not any(key in section for key in (*SOURCE_KEYS, "mount")):
        return None
    source = _read_source(section, _read_message(section, kinds.IMU_MESSAGES))
    if attitude is None:
        raise InputError(
            f"{section.place}: the imu needs an 'attitude' topic, which may be its own"
        )
    mount = _read_mount(section)
    if attitude.source.topic != source.topic:
        return ImuSource(source, mount)
    # One device, which is mounted in one way.
    source = replace(source, frame=source.frame or attitude.source.frame)
    return ImuSource(source, attitude.mount if mount is None else mount)


def read_external_vision(section: Section) -> Source:
    return Source(read_ros_name(section, "topic"), _read_message(section, kinds.VISION_MESSAGES))


def read_ros_name(section: Section, key: str, default: str | None = None) -> str:
    name = section.text(key, default)
    if (name or default is None) and not (len(name) < 200 and ROS_NAME.fullmatch(name)):
        raise InputError(f"{section.place_of(key)}: {key} {name!r} is not a valid ROS name")
    return name


def read_vector(section: Section, key: str, size: int, default: object = None) -> Array:
    given = section.array(key, default)
    with located(section.place_of(key)):
        return as_vector(key, given, size)


def _read_mount(section: Section) -> Array | None:
    return read_vector(section, "mount", 3) if "mount" in section else None


def _read_message(section: Section, messages: tuple[str, ...]) -> str:
    given = section.text("message")
    with located(section.place_of("message")):
        return kinds.message_among(given, messages)


def _read_sensor_source(section: Section, kind: str) -> Source:
    given = section.text("message")
    if "field" in section:
        with located(section.place_of("message")):
            message = kinds.any_message(given)
        return _read_source(section, message, may_be_body=kind == "velocity")
    try:
        message = _read_message(section, tuple(kinds.SENSOR_MESSAGES))
    except InputError as error:
        is_imu = kinds.known_message(given, kinds.IMU_MESSAGES)
        advice = "it belongs under 'attitude' and 'imu'" if is_imu else "any other needs a 'field'"
        raise InputError(f"{error}; {advice}") from None
    if kind not in (fits := kinds.SENSOR_MESSAGES[message]):
        raise InputError(
            f"{section.place_of('message')}: {message} feeds a sensor of type "
            f"{' or '.join(fits)}, not {kind}"
        )
    return _read_source(section, message, may_be_body=message in kinds.TWISTS)


def _read_source(section: Section, message: str, *, may_be_body: bool = False) -> Source:
    frame = "ned" if kinds.is_px4(message) else ""
    if "frame" in section:
        frames = ("ned",) if frame and "field" not in section else ("enu", "ned")
        frame = section.choice("frame", (*frames, "body") if may_be_body else frames)
    reliable = section.choice("qos", ("best_effort", "reliable"), "best_effort") == "reliable"
    return Source(read_ros_name(section, "topic"), message, frame, reliable)
