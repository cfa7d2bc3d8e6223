"""A vehicle on a known track: its configuration, and as a script, its drivers.

Each driver has a phase of its own, as real ones do, so no two samples share a stamp.
"""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from math import cos, sin
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from graphs import own_node
from pymap3d import enu2geodetic
from rclpy.qos import qos_profile_sensor_data

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.inertial import GRAVITY
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.drivers.geography import ATMOSPHERE_EXPONENT, ATMOSPHERE_SCALE
from rsm_scheduler.ros.encoding import message_class, set_stamp, set_vector

RATE, IMU_RATE = 50, 200
RADIUS, TURN_RATE = 10.0, 0.3
ORIGIN, GROUND_PRESSURE = [47.4, 8.5, 400.0], 96_600.0
ANCHORS = [[20, 20, 0], [-20, 20, 8], [-20, -20, 0], [20, -20, 8], [0, 25, 15]]
LONGEST_RUN = 3600  # seconds

RANGE, PRESSURE = "sensor_msgs/msg/Range", "sensor_msgs/msg/FluidPressure"
FIX, IMU = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/Imu"
ODOMETRY, POINT = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PointStamped"
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TWIST = "geometry_msgs/msg/TwistWithCovarianceStamped"


def _sensor(name: str, kind: str, std: float, message: str, **keys: Any) -> dict[str, Any]:
    return {"name": name, "type": kind, "std": std, "topic": name, "message": message, **keys}


SENSORS = [
    _sensor("gps", "position", 0.5, FIX),
    _sensor("gps_velocity", "velocity", 0.1, TWIST),
    _sensor("barometer", "altitude", 0.5, PRESSURE, reference_pressure=GROUND_PRESSURE),
    _sensor("lidar", "altitude", 0.05, RANGE),
    _sensor("flow", "velocity", 0.1, ODOMETRY),
    _sensor("camera", "position", 0.2, POSE),
    _sensor("tracker", "position", 0.3, POINT),
    *(_sensor(f"uwb{n}", "range", 0.1, RANGE, position=at) for n, at in enumerate(ANCHORS)),
]


def write_config(path: Path, *, imu: bool) -> Path:
    document = {"rate": RATE, "alpha": 6, "beta": 1, "origin": ORIGIN, "sensors": SENSORS}
    document["motion"] = {"acceleration_noise": 0.5}
    if imu:
        document |= {key: {"topic": "imu", "message": IMU} for key in ("imu", "attitude")}
    path.write_text(yaml.safe_dump(document))
    return path


def track(stamp: int) -> tuple[Array, float]:
    """Position, velocity and acceleration as rows, and the heading."""
    angle = TURN_RATE * stamp / SECOND
    c, s = cos(angle), sin(angle)
    rows = np.array([[c, s, 0.5 + s / 5], [-s, c, c / 5], [-c, -s, -s / 5]])
    return RADIUS * rows * [[1], [TURN_RATE], [TURN_RATE**2]], angle % (2 * np.pi)


def _in_body(vector: Array, heading: float) -> Array:
    c, s = cos(heading), sin(heading)
    return np.array([c * vector[0] + s * vector[1], c * vector[1] - s * vector[0], vector[2]])


def _face(quaternion: Any, heading: float) -> None:
    quaternion.w, quaternion.z = cos(heading / 2), sin(heading / 2)


def fill(message: Any, sensor: dict[str, Any], stamp: int, noise: Array) -> None:
    (position, velocity, acceleration), heading = track(stamp)
    kind, noise, variance = sensor["message"], noise * sensor["std"], sensor["std"] ** 2
    set_stamp(message.header.stamp, stamp)
    message.header.frame_id = "map" if kind in (ODOMETRY, POINT, POSE, TWIST) else sensor["name"]
    if kind == FIX:
        place = map(float, enu2geodetic(*(position + noise), *ORIGIN))
        message.latitude, message.longitude, message.altitude = place
        message.status.status, message.position_covariance_type = 0, 2
        message.position_covariance[::4] = variance
    elif kind == RANGE:
        anchor = sensor.get("position", [*position[:2], 0])
        message.range = float(np.linalg.norm(position - anchor) + noise[0])
        message.max_range = 100.0
    elif kind == PRESSURE:
        ratio = float(1 - (position[2] + noise[0]) / ATMOSPHERE_SCALE)
        message.fluid_pressure = GROUND_PRESSURE * ratio ** (1 / ATMOSPHERE_EXPONENT)
    elif kind == POINT:
        set_vector(message.point, position + noise)
    elif kind == POSE:
        set_vector(message.pose.pose.position, position + noise)
        message.pose.covariance[::7] = variance
    elif kind == IMU:
        force = _in_body(acceleration + np.array([0, 0, GRAVITY]), heading)
        set_vector(message.linear_acceleration, force + noise)
        _face(message.orientation, heading)
    else:
        if kind == ODOMETRY:
            message.child_frame_id, velocity = "base_link", _in_body(velocity, heading)
            _face(message.pose.pose.orientation, heading)
        set_vector(message.twist.twist.linear, velocity + noise)
        message.twist.covariance[::7] = variance


def drivers(*, imu: bool) -> list[tuple[float, dict[str, Any]]]:
    """Who speaks in a cycle, and at which share of it."""
    turns = [(number / len(SENSORS), sensor) for number, sensor in enumerate(SENSORS)]
    if imu:
        device, each = _sensor("imu", "", 0.05, IMU), IMU_RATE // RATE
        turns += [((number + 0.1) / each, device) for number in range(each)]
    return sorted(turns, key=lambda turn: turn[0])


def messages(start: int, cycles: int, *, imu: bool) -> Iterator[tuple[int, str, Any]]:
    """Each with its stamp and its topic. A driver fills the same message again and again."""
    turns, generator = drivers(imu=imu), np.random.default_rng(0)
    held = {sensor["name"]: message_class(sensor["message"])() for _, sensor in turns}
    for cycle, (share, sensor) in ((cycle, turn) for cycle in range(cycles) for turn in turns):
        stamp, name = start + round((cycle + share) * SECOND / RATE), sensor["name"]
        fill(held[name], sensor, stamp, generator.standard_normal(3))
        yield stamp, name, held[name]


def drive(node: Any, *, imu: bool) -> None:
    publishers = {
        name: node.create_publisher(message_class(kind), name, qos_profile_sensor_data)
        for name, kind in {it["name"]: it["message"] for _, it in drivers(imu=imu)}.items()
    }
    for stamp, name, message in messages(time.time_ns(), LONGEST_RUN * RATE, imu=imu):
        time.sleep(max(0, stamp - time.time_ns()) / SECOND)
        publishers[name].publish(message)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt), own_node("drivers") as own:
        # rclpy's own handler would end the context in the middle of a publish.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        drive(own, imu="imu" in sys.argv[1:])
