"""Reads the standard messages. Those from rclpy and those from a bag look alike."""

from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.cycle.messages import NO_FIX, NOTHING
from rsm_scheduler.drivers.decoding import time_of
from rsm_scheduler.drivers.quantities import (
    Distance,
    Fix,
    Position,
    Pressure,
    Quantity,
    Quaternion,
    Unusable,
    Velocity,
)

NOT_MEASURED = -1  # as the first entry of an Imu's covariance


def stamp(message: Any) -> int | None:
    """Of a message of any type, if it has a header."""
    try:
        return time_of(message.header.stamp)
    except AttributeError:
        return None


def frame_id(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", "")).lstrip("/")


def child_frame_id(message: Any) -> str:
    return str(getattr(message, "child_frame_id", "")).lstrip("/")


def quantity(message_type: str, sensor_type: str, message: Any) -> Quantity:
    if message_type == kinds.FIX:
        return _fix(message)
    if message_type == kinds.RANGE:
        variance = getattr(message, "variance", 0.0)  # Humble's message has none.
        return Distance.within(message.range, message.min_range, message.max_range, variance)
    if message_type == kinds.PRESSURE:
        return Pressure(float(message.fluid_pressure), float(message.variance))
    if sensor_type == "velocity":
        twist = getattr(message.twist, "twist", message.twist)
        return Velocity(vector(twist.linear), _linear_part(message.twist), vector(twist.angular))
    if hasattr(message, "point"):
        return Position(vector(message.point), NOTHING)
    return Position(vector(_pose(message).position), _linear_part(message.pose))


def orientation(message: Any) -> Quaternion | None:
    if hasattr(message, "pose"):
        return quaternion(_pose(message).orientation)
    if message.orientation_covariance[0] == NOT_MEASURED:
        return None
    return quaternion(message.orientation)


def turn_rate(message: Any) -> Array:
    return vector(message.angular_velocity)


def specific_force(message: Any) -> Array | None:
    if message.linear_acceleration_covariance[0] == NOT_MEASURED:
        return None
    return vector(message.linear_acceleration)


def vector(message: Any) -> Array:
    return np.array([message.x, message.y, message.z], dtype=float)


def quaternion(message: Any) -> Quaternion:
    return message.w, message.x, message.y, message.z


def _fix(message: Any) -> Fix:
    if message.status.status < 0:
        raise Unusable(NO_FIX)
    known = message.position_covariance_type != 0
    covariance = np.array(message.position_covariance).reshape(3, 3) if known else NOTHING
    return Fix(message.latitude, message.longitude, message.altitude, covariance)


def _pose(message: Any) -> Any:
    """The Pose in a PoseStamped, a PoseWithCovarianceStamped or an Odometry."""
    return getattr(message.pose, "pose", message.pose)


def _linear_part(with_covariance: Any) -> Array:
    if not hasattr(with_covariance, "covariance"):
        return NOTHING
    return np.asarray(with_covariance.covariance).reshape(6, 6)[:3, :3]
