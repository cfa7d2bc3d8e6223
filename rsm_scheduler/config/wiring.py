"""The keys that connect sensors to real drivers."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import AttitudeSource, ImuSource, Source, Wiring
from rsm_scheduler.config.section import Section
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.estimation.checks import as_vector

ODOMETRY = "nav_msgs/msg/Odometry"
POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped", ODOMETRY)
WORLD_POSITIONS = ("geometry_msgs/msg/PointStamped", *POSES)
TWIST = "geometry_msgs/msg/TwistWithCovarianceStamped"
PRESSURE = "sensor_msgs/msg/FluidPressure"

# The sensor types that each message can feed.
MESSAGE_TYPES = {
    "sensor_msgs/msg/NavSatFix": ("position", "altitude"),
    "sensor_msgs/msg/Range": ("range", "altitude"),
    PRESSURE: ("altitude",),
    **dict.fromkeys(WORLD_POSITIONS, ("position", "altitude")),
    ODOMETRY: ("position", "altitude", "velocity"),
    TWIST: ("velocity",),
}
IMU_MESSAGE = "sensor_msgs/msg/Imu"
ATTITUDE_MESSAGES = (IMU_MESSAGE, *POSES)

SOURCE_KEYS = ("topic", "message", "frame", "qos")
ATTITUDE_KEYS = (*SOURCE_KEYS, "mount", "yaw_offset")
IMU_KEYS = (*SOURCE_KEYS, "mount", "acceleration_noise")
DRIVER_KEYS = (*SOURCE_KEYS, "lever_arm", "use_message_covariance", "reference_pressure")
WIRING_KEYS = (*DRIVER_KEYS, "stamp", "diagnostic", "enable_topic", "enable_service", "relay_topic")

ROS_NAME = re.compile(r"(?!.*__)/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def read_wiring(section: Section, name: str, kind: str, *, has_attitude: bool) -> Wiring:
    source, lever_arm = None, None
    if "topic" in section:
        source = _read_source(section, MESSAGE_TYPES)
        with located(section.place_of("message")):
            if kind not in MESSAGE_TYPES[source.message]:
                fits = " or ".join(MESSAGE_TYPES[source.message])
                raise InputError(f"{source.message} feeds a sensor of type {fits}, not {kind}")
        if "lever_arm" in section:
            lever_arm = read_vector(section, "lever_arm", 3)
        turned = lever_arm is not None or source.frame == "body"
        if turned and not has_attitude and source.message not in POSES:
            raise InputError(
                f"{section.place}: sensor {name!r} is mounted on the vehicle (lever_arm, or frame "
                "'body'), so the configuration needs an 'attitude' topic"
            )
    for key in (*DRIVER_KEYS, "relay_topic"):
        if key in section and source is None:
            raise InputError(f"{section.place_of(key)}: {key} needs a 'topic'")
    reference_pressure = None
    if "reference_pressure" in section:
        reference_pressure = section.number("reference_pressure", least=10_000, most=200_000)
    return Wiring(
        source,
        lever_arm,
        use_arrival_time=section.choice("stamp", ("header", "arrival"), "header") == "arrival",
        use_message_covariance=section.flag("use_message_covariance", True),
        reference_pressure=reference_pressure,
        diagnostic=section.text("diagnostic", name),
        enable_topic=read_ros_name(section, "enable_topic", ""),
        enable_service=read_ros_name(section, "enable_service", ""),
        relay_topic=read_ros_name(section, "relay_topic", ""),
    )


def read_attitude(section: Section) -> AttitudeSource:
    return AttitudeSource(
        _read_source(section, ATTITUDE_MESSAGES),
        mount=read_vector(section, "mount", 3, default=[0, 0, 0]),
        yaw_offset=section.number("yaw_offset", 0.0, least=-6.3, most=6.3),
    )


def read_imu(section: Section, attitude: AttitudeSource | None) -> ImuSource | None:
    """None if it names no topic. Its samples then come from a table, with their attitude."""
    if not any(key in section for key in (*SOURCE_KEYS, "mount")):
        return None
    source = _read_source(section, [IMU_MESSAGE])
    if attitude is None:
        raise InputError(
            f"{section.place}: the imu needs an 'attitude' topic, which may be its own"
        )
    if attitude.source.topic == source.topic:  # One device, which is mounted in one way.
        frame = source.frame if "frame" in section else attitude.source.frame
        section.resolved["frame"] = frame
        mount = read_vector(section, "mount", 3, attitude.mount.tolist())
        return ImuSource(replace(source, frame=frame), mount)
    return ImuSource(source, read_vector(section, "mount", 3, default=[0, 0, 0]))


def read_ros_name(section: Section, key: str, default: str | None = None) -> str:
    name = section.text(key, default)
    if (name or default is None) and not (len(name) < 200 and ROS_NAME.fullmatch(name)):
        raise InputError(f"{section.place_of(key)}: {key} {name!r} is not a valid ROS name")
    return name


def read_vector(section: Section, key: str, size: int, default: object = None) -> Array:
    given = section.array(key, default)
    with located(section.place_of(key)):
        return as_vector(key, given, size)


def check_topics(sources: Iterable[Source], wirings: Collection[Wiring]) -> None:
    """A topic has one type, and what we publish does not come back to us."""
    messages: dict[str, str] = {}
    for source in sources:
        if messages.setdefault(source.topic, source.message) != source.message:
            both = f"{messages[source.topic]} and {source.message}"
            raise InputError(f"the topic {source.topic!r} is given as both {both}")
    taken = {topic.lstrip("/") for topic in messages}
    for wiring in wirings:
        for topic in filter(None, (wiring.enable_topic, wiring.relay_topic)):
            if topic.lstrip("/") in taken:
                raise InputError(f"the output topic {topic!r} is used for something else too")
            taken.add(topic.lstrip("/"))


def _read_source(section: Section, messages: Collection[str]) -> Source:
    given = section.text("message")
    spellings = {
        spelling.lower(): message
        for message in messages
        for spelling in (message, message.replace("/msg/", "/"), message.split("/")[-1])
    }
    if given.lower() not in spellings:
        short = [message.split("/")[-1] for message in messages]
        error = unknown("message", given.split("/")[-1], short)
        advice = "; an Imu belongs under 'attitude' and 'imu'" * given.lower().endswith("imu")
        raise InputError(f"{section.place_of('message')}: {error}{advice}")
    message = spellings[given.lower()]
    return Source(
        read_ros_name(section, "topic"),
        message,
        frame=section.choice(
            "frame", ("enu", "ned", "body")[: 3 if message == TWIST else 2], "enu"
        ),
        reliable=section.choice("qos", ("best_effort", "reliable"), "best_effort") == "reliable",
    )
