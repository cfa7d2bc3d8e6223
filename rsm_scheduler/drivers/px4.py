"""Reads PX4's messages, from px4_msgs or a flight log, under the field names of any release."""

from math import nan
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config import message_kinds as kinds
from rsm_scheduler.cycle.messages import NO_FIX, NO_RETURN, NOTHING, SECOND
from rsm_scheduler.drivers.quantities import (
    Distance,
    Fix,
    Pressure,
    Quantity,
    Quaternion,
    Unusable,
    Velocity,
)

MICROSECOND = 1_000
FIX_2D, FIX_EXTRAPOLATED = 2, 8
FACING_DOWN = 25
NO_ACCELEROMETER = 2**31 - 1  # as its relative timestamp
MOST_MILLIBARS = 2_000  # SensorBaro had them, in place of pascals, before PX4 1.13


def stamp(message: Any) -> int | None:
    """When it was measured. A driver that does not know leaves `timestamp_sample` at boot."""
    if not hasattr(message, "timestamp"):
        return None
    published = int(message.timestamp) * MICROSECOND
    sampled = int(getattr(message, "timestamp_sample", 0)) * MICROSECOND
    return sampled if sampled and 0 <= published - sampled < SECOND else published


def quantity(message_type: str, sensor_type: str, message: Any) -> Quantity:
    if message_type in kinds.PX4_FIXES:
        receiver = getattr(message, "receiver", message)
        if not FIX_2D <= receiver.fix_type < FIX_EXTRAPOLATED:
            raise Unusable(NO_FIX)
        return _velocity(receiver) if sensor_type == "velocity" else _fix(receiver)
    if message_type == kinds.PX4_DISTANCE:
        return _distance(message)
    if message_type == kinds.PX4_AIR_DATA:
        return Pressure(float(message.baro_pressure_pa), 0.0)
    pressure = float(message.pressure)
    return Pressure(pressure * 100 if pressure < MOST_MILLIBARS else pressure, 0.0)


def orientation(message: Any) -> Quaternion | None:
    w, x, y, z = map(float, message.q)
    return w, x, y, z


def specific_force(message: Any) -> Array | None:
    if message.accelerometer_timestamp_relative == NO_ACCELEROMETER:
        return None
    return np.array(message.accelerometer_m_s2, dtype=float)


def turn_rate(message: Any) -> Array:
    return np.array(message.gyro_rad, dtype=float)


def _fix(message: Any) -> Fix:
    if hasattr(message, "lat") or hasattr(message, "lon"):  # Whole numbers, before PX4 1.15.
        latitude, longitude = message.lat / 1e7, message.lon / 1e7
        altitude = (getattr(message, "alt_ellipsoid", 0) or message.alt) / 1e3
    elif hasattr(message, "latitude") or hasattr(message, "longitude"):  # After PX4 1.18.
        latitude, longitude = message.latitude, message.longitude
        altitude = message.altitude_ellipsoid or message.altitude_msl
    else:
        latitude, longitude = message.latitude_deg, message.longitude_deg
        altitude = message.altitude_ellipsoid_m or message.altitude_msl_m
    covariance = np.diag(np.square([message.eph, message.eph, message.epv], dtype=float))
    return Fix(latitude, longitude, altitude if message.fix_type > FIX_2D else nan, covariance)


def _velocity(message: Any) -> Velocity:
    if not message.vel_ned_valid:
        raise Unusable(NO_FIX)
    if hasattr(message, "vel_north"):  # After PX4 1.18.
        vector = message.vel_north, message.vel_east, message.vel_down
        std = message.speed_accuracy
    else:
        vector = message.vel_n_m_s, message.vel_e_m_s, message.vel_d_m_s
        std = message.s_variance_m_s  # in m/s, despite its name
    return Velocity(np.array(vector, dtype=float), float(std) ** 2 * np.eye(3), NOTHING)


def _distance(message: Any) -> Distance:
    if message.orientation != FACING_DOWN:
        raise Unusable(
            f"its orientation is {message.orientation}, which is not down; if several range "
            f"finders share the topic, add 'match: {{orientation: {FACING_DOWN}}}'"
        )
    if getattr(message, "signal_quality", -1) == 0:
        raise Unusable(NO_RETURN)
    variance = getattr(message, "variance", getattr(message, "covariance", 0.0))
    return Distance.within(
        message.current_distance, message.min_distance, message.max_distance, variance
    )
