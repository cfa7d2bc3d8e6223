"""The message types that are understood without a `field`, and what each can feed."""

import re

from rsm_scheduler.errors import InputError, quoted, unknown

ODOMETRY = "nav_msgs/msg/Odometry"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSES = ("geometry_msgs/msg/PoseStamped", POSE_WITH_COVARIANCE, ODOMETRY)
WORLD_POSITIONS = ("geometry_msgs/msg/PointStamped", *POSES)
TWISTS = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/TwistWithCovarianceStamped")
FIX, RANGE = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/Range"
PRESSURE, IMU = "sensor_msgs/msg/FluidPressure", "sensor_msgs/msg/Imu"

PX4 = "px4_msgs/msg/"
# The first up to PX4 1.13, and the last two after 1.18.
PX4_FIXES = tuple(
    PX4 + name for name in ("VehicleGpsPosition", "SensorGps", "SensorGnss", "VehicleGnss")
)
FIXES = (FIX, *PX4_FIXES)
PX4_AIR_DATA = f"{PX4}VehicleAirData"
PX4_PRESSURES = (PX4_AIR_DATA, f"{PX4}SensorBaro")
PX4_DISTANCE, PX4_ODOMETRY = f"{PX4}DistanceSensor", f"{PX4}VehicleOdometry"

SENSOR_MESSAGES = {
    FIX: ("position", "altitude"),
    RANGE: ("range", "altitude"),
    **dict.fromkeys(WORLD_POSITIONS, ("position", "altitude")),
    ODOMETRY: ("position", "altitude", "velocity"),
    **dict.fromkeys(TWISTS, ("velocity",)),
    **dict.fromkeys(PX4_FIXES, ("position", "altitude", "velocity")),
    **dict.fromkeys((PRESSURE, *PX4_PRESSURES, PX4_DISTANCE), ("altitude",)),
}
IMU_MESSAGES = (IMU, f"{PX4}SensorCombined")
ATTITUDE_MESSAGES = (IMU, *POSES, f"{PX4}VehicleAttitude")
VISION_MESSAGES = (POSE_WITH_COVARIANCE, PX4_ODOMETRY)

TYPE_NAME = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Za-z]\w*)", re.ASCII)


def is_px4(message: str) -> bool:
    return message.startswith(PX4)


def known_message(given: str, messages: tuple[str, ...]) -> str | None:
    """The full name, from one with or without its package, in any letter case."""
    for message in messages:
        spellings = message, message.replace("/msg/", "/"), message.split("/")[-1]
        if given.lower() in map(str.lower, spellings):
            return message
    return None


def message_among(given: str, messages: tuple[str, ...]) -> str:
    if message := known_message(given, messages):
        return message
    raise unknown("message", given.split("/")[-1], [it.split("/")[-1] for it in messages])


def any_message(given: str) -> str:
    if message := known_message(given, (*SENSOR_MESSAGES, *IMU_MESSAGES)):
        return message
    if not (match := TYPE_NAME.fullmatch(given[:200])):
        raise InputError(f"the message {quoted(given)} must be written as package/Type")
    return f"{match[1]}/msg/{match[2]}"
