"""From ArduPilot's records, in NED and forward-right-down, to standard ROS messages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import cos, nan, radians, sin
from operator import itemgetter
from typing import Any

import numpy as np
from transforms3d.euler import euler2quat

from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.drivers.px4 import FACING_DOWN, MICROSECOND
from rsm_scheduler.drivers.standard import NOT_MEASURED
from rsm_scheduler.recording.dataflash import Columns
from rsm_scheduler.recording.flight_log import message_class

FIX_2D, FIX_3D, GOOD_RANGE = 2, 3, 4
UNMEASURED_STD = 1_000.0
BODY = "base_link"
UNKNOWN, ABSENT = [0.0] * 9, [NOT_MEASURED] + [0.0] * 8  # covariances


def _message(**fields: Any) -> Any:
    return message_class(*fields)(**fields)


ZERO, UNTURNED = _message(x=0.0, y=0.0, z=0.0), _message(w=1.0, x=0.0, y=0.0, z=0.0)


def _fix(row: Any, frame: str) -> Any:
    return _message(
        header=_header(row, frame),
        status=_message(status=0 if row.Status >= FIX_2D else -1),
        latitude=row.Lat,
        longitude=row.Lng,
        altitude=row.Alt if row.Status >= FIX_3D else nan,
        position_covariance=np.diag(np.square([row.HAcc, row.HAcc, row.VAcc])).ravel(),
        position_covariance_type=2 if row.HAcc and row.VAcc else 0,
    )


def _velocity(row: Any, frame: str) -> Any:
    course = radians(row.GCrs)
    east, north = row.Spd * sin(course), row.Spd * cos(course)
    climb_std = row.SAcc if row.VV or not row.SAcc else UNMEASURED_STD
    return _message(
        header=_header(row, ""),
        twist=_message(
            twist=_message(linear=_message(x=east, y=north, z=-row.VZ), angular=ZERO),
            covariance=np.diag(np.square([row.SAcc, row.SAcc, climb_std, 0, 0, 0])).ravel(),
        ),
    )


def _pressure(row: Any, frame: str) -> Any:
    return _message(header=_header(row, frame), fluid_pressure=row.Press, variance=0.0)


def _range(row: Any, frame: str) -> Any:
    metres = row.Dist if row.Stat == GOOD_RANGE and row.Dist else nan
    return _message(header=_header(row, frame), range=metres, min_range=0.0, max_range=0.0)


def _imu(row: Any, frame: str) -> Any:
    return _message(
        header=_header(row, BODY),
        orientation=UNTURNED,
        orientation_covariance=ABSENT,
        angular_velocity=_from_frd(row.GyrX, row.GyrY, row.GyrZ),
        linear_acceleration=_from_frd(row.AccX, row.AccY, row.AccZ),
        linear_acceleration_covariance=UNKNOWN,
    )


def _attitude(row: Any, frame: str) -> Any:
    """The log's pitch is nose up, and its yaw clockwise from north."""
    w, x, y, z = euler2quat(radians(row.Roll), -radians(row.Pitch), radians(90 - row.Yaw))
    return _message(
        header=_header(row, BODY),
        orientation=_message(w=w, x=x, y=y, z=z),
        orientation_covariance=UNKNOWN,
        angular_velocity=ZERO,
        linear_acceleration=ZERO,
        linear_acceleration_covariance=ABSENT,
    )


def mounting(frame: str, offset: list[float]) -> Any:
    """A TFMessage that places a device on the vehicle."""
    placement = _message(translation=_from_frd(*offset), rotation=UNTURNED)
    link = _message(header=_message(frame_id=BODY), child_frame_id=frame, transform=placement)
    return _message(transforms=[link])


def _header(row: Any, frame: str) -> Any:
    sec, nanosec = divmod(row.timestamp * MICROSECOND, SECOND)
    return _message(stamp=_message(sec=sec, nanosec=nanosec), frame_id=frame)


def _from_frd(forward: float, right: float, down: float) -> Any:
    return _message(x=forward, y=-right, z=-down)


@dataclass(frozen=True)
class Topic:
    name: str  # with a place for the number of a second device
    type: str
    record: str
    as_message: Callable[..., Any]  # from a row and the device's frame
    fields: str  # with spaces between them
    defaults: dict[str, float] = field(default_factory=dict)  # of fields that old firmware lacks
    keeps: Callable[[Columns], Any] = lambda _: True  # which rows


TOPICS = (
    Topic("gps{}", kinds.FIX, "GPS", _fix, "Status Lat Lng Alt", {"HAcc": 0, "VAcc": 0}),
    Topic(
        name="gps{}_velocity",
        type=kinds.TWISTS[1],
        record="GPS",
        as_message=_velocity,
        fields="Status Spd GCrs VZ",
        defaults={"SAcc": 0, "VV": 1},
        keeps=lambda it: it["Status"] >= FIX_3D,
    ),
    Topic("barometer{}", kinds.PRESSURE, "BARO", _pressure, "Press", {"H": 1}, itemgetter("H")),
    Topic(
        name="rangefinder{}",
        type=kinds.RANGE,
        record="RFND",
        as_message=_range,
        fields="Dist",
        defaults={"Stat": GOOD_RANGE, "Orient": FACING_DOWN},
        keeps=lambda it: (it["Orient"] == FACING_DOWN) & it["Dist"].any(),
    ),
    Topic(
        name="imu{}",
        type=kinds.IMU,
        record="IMU",
        as_message=_imu,
        fields="GyrX GyrY GyrZ AccX AccY AccZ",
        defaults={"AH": 1},
        keeps=itemgetter("AH"),
    ),
    Topic("attitude{}", kinds.IMU, "ATT", _attitude, "Roll Pitch Yaw"),
)
