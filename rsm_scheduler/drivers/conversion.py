"""From drivers' standard messages to samples. The filter node and the replay share this."""

import logging
from collections.abc import Callable
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np
from pymap3d import geodetic2enu

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.model import Config, Wiring
from rsm_scheduler.cycle.filtering.readings import is_plausible, usable_covariance
from rsm_scheduler.cycle.messages import NO_FIX, NO_RETURN, NOTHING, Sample, nanoseconds
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers.frames import (
    AttitudeHistory,
    body_axes,
    pose_of,
    rotation_of,
    vector_of,
    world_axes,
)
from rsm_scheduler.drivers.origin import Datums, Origin, is_null_island
from rsm_scheduler.estimation.kalman import Belief

logger = logging.getLogger("rsm_scheduler")

# The standard atmosphere: height = SCALE (1 − (p / p₀)^EXPONENT).
ATMOSPHERE_SCALE, ATMOSPHERE_EXPONENT = 44330.77, 0.190263
LEAST_UPRIGHTNESS = 0.5  # the cosine of the tilt beyond which an altimeter sees no ground

Measured = tuple[Array, Array]  # a value, and its covariance or NOTHING


class _Unusable(Exception):
    """The message holds no value. The argument is the sample's problem."""


class Drivers:
    def __init__(self, config: Config, tally: Tally, datums: Datums) -> None:
        """`datums` gains whatever is taken from a first sample."""
        self.attitude = AttitudeHistory(config.attitude) if config.attitude else None
        self._config = config
        self._tally = tally
        self._datums = datums
        self._origin = Origin(datums)

    def convert(self, name: str, time: int, message: Any) -> Sample:
        wiring, spec = self._config.wiring[name], self._config.system.sensors[name]
        kind = spec.type
        assert wiring.source is not None
        frame, message_type = wiring.source.frame, wiring.source.message.split("/")[-1]

        def rotation() -> Array:
            return self._rotation(time - nanoseconds(spec.delay), message, frame)

        try:
            with np.errstate(all="ignore"):  # Whatever is not finite is rejected, and named, later.
                if kind == "velocity":
                    value, covariance = _velocity(message, frame, wiring.lever_arm, rotation)
                elif message_type == "Range":
                    tilted = kind == "altitude" and self.attitude is not None
                    value, covariance = _range(message, rotation()[2, 2] if tilted else 1.0)
                elif message_type == "FluidPressure":
                    value, covariance = self._pressure_height(name, wiring, message)
                else:
                    is_fix = message_type == "NavSatFix"
                    value, covariance = (
                        self._fix(time, message) if is_fix else _position(message, frame)
                    )
                    if kind == "altitude":
                        value, covariance = value[2:], covariance.ravel()[8:]
        except _Unusable as problem:
            return Sample(time, 0, name, problem=str(problem))
        stated = wiring.use_message_covariance and covariance.any()  # Zeros mean "unknown".
        sample = Sample(time, 0, name, value, covariance if stated else NOTHING)
        if wiring.lever_arm is None:
            return sample
        try:
            return replace(sample, offset=rotation() @ wiring.lever_arm)
        except _Unusable:
            return self._with_unknown_offset(sample, wiring.lever_arm)

    def _with_unknown_offset(self, sample: Sample, lever_arm: Array) -> Sample:
        """A lost attitude must not take the sensor with it. The arm counts as noise instead."""
        self._tally.add(sample.sensor, "no_attitude", "no attitude; its lever arm counts as noise")
        spec = self._config.system.sensors[sample.sensor]
        rows, to_its_units = spec.model.rows, spec.scale**-2
        stated = usable_covariance(sample.covariance, len(sample.value), rows)
        own = spec.model.covariance * to_its_units if stated is None else stated
        noise = own + lever_arm @ lever_arm * to_its_units * np.eye(rows)
        return replace(sample, value=sample.value[:rows], covariance=noise)

    def _rotation(self, time: int, message: Any, frame: str) -> Array:
        if self.attitude:
            rotation = self.attitude.at(time)
        else:
            rotation = rotation_of(pose_of(message).orientation, frame)
        if rotation is None:
            raise _Unusable("no valid attitude is known for its stamp")
        return rotation

    def _datum(self, key: str, first_seen: list[float]) -> list[float]:
        if key not in self._datums:
            logger.warning("no %s is configured; using the first sample, %s", key, first_seen)
        return self._datums.setdefault(key, first_seen)

    def _fix(self, time: int, message: Any) -> Measured:
        latitude, longitude, altitude = message.latitude, message.longitude, message.altitude
        if message.status.status < 0:
            raise _Unusable(NO_FIX)
        has_altitude = abs(altitude) < 1e6
        if not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise _Unusable(f"latitude {latitude} and longitude {longitude} are no place")
        if not has_altitude and self._config.system.motion.dimensions == 3:
            raise _Unusable("its fix has no altitude")
        here = [latitude, longitude, altitude if has_altitude else 0.0]
        origin = self._config.origin
        if is_null_island(here) and (origin is None or max(abs(origin[:2])) > 1):
            raise _Unusable(NO_FIX)
        if origin is None:
            origin = np.array(self._origin.follow(time, here))
        height = altitude if has_altitude else origin[2]
        value = np.array(geodetic2enu(latitude, longitude, height, *origin), dtype=float)
        known = message.position_covariance_type != 0
        return value, np.array(message.position_covariance).reshape(3, 3) if known else NOTHING

    def _pressure_height(self, name: str, wiring: Wiring, message: Any) -> Measured:
        pressure = float(message.fluid_pressure)
        if not 10_000 <= pressure <= 200_000:
            raise _Unusable(f"{pressure} is no air pressure in pascals")
        reference = wiring.reference_pressure
        if reference is None:
            (reference,) = self._datum(f"reference_pressure of {name}", [pressure])
        ratio = (pressure / reference) ** ATMOSPHERE_EXPONENT
        slope = ATMOSPHERE_SCALE * ATMOSPHERE_EXPONENT * ratio / pressure
        return np.array([ATMOSPHERE_SCALE * (1 - ratio)]), np.array([message.variance]) * slope**2


def belief_from_odometry(message: Any, dimensions: int) -> Belief | None:
    """Another filter's estimate. None if it cannot be believed."""
    rotation = rotation_of(message.pose.pose.orientation, "enu")
    if rotation is None:
        return None
    with np.errstate(all="ignore"):
        parts = _position(message, "enu"), _velocity(message, "enu", None, lambda: rotation)
    state = np.concatenate([value[:dimensions] for value, _ in parts])
    covariance = np.zeros((2 * dimensions, 2 * dimensions))
    for start, (_, stated) in zip((0, dimensions), parts, strict=True):
        block = usable_covariance(stated, 3, dimensions)
        if block is None:
            return None
        covariance[start : start + dimensions, start : start + dimensions] = block
    return Belief(state, covariance) if is_plausible(state) else None


def _position(message: Any, frame: str) -> Measured:
    if hasattr(message, "point"):
        return world_axes(frame) @ vector_of(message.point), NOTHING
    return _rotated(world_axes(frame), pose_of(message).position, message.pose)


def _velocity(
    message: Any, frame: str, lever_arm: Array | None, rotation: Callable[[], Array]
) -> Measured:
    # An Odometry's twist is in the body's frame, whichever frame its pose is in.
    in_body = frame == "body" or hasattr(message, "pose")
    axes = rotation() @ body_axes(frame) if in_body else world_axes(frame)
    value, covariance = _rotated(axes, message.twist.twist.linear, message.twist)
    if lever_arm is not None:
        value -= np.cross(axes @ vector_of(message.twist.twist.angular), rotation() @ lever_arm)
    return value, covariance


def _range(message: Any, uprightness: float) -> Measured:
    distance = float(message.range)
    too_far = 0 < message.max_range < distance
    if not isfinite(distance) or distance < max(0.0, message.min_range) or too_far:
        raise _Unusable(NO_RETURN)
    if uprightness < LEAST_UPRIGHTNESS:
        raise _Unusable(NO_RETURN)
    variance = getattr(message, "variance", 0.0)  # Humble's message has none.
    return np.array([distance * uprightness]), np.array([variance]) * uprightness**2


def _rotated(axes: Array, vector: Any, with_covariance: Any) -> Measured:
    value = axes @ vector_of(vector)
    if not hasattr(with_covariance, "covariance"):
        return value, NOTHING
    linear = np.array(with_covariance.covariance).reshape(6, 6)[:3, :3]
    return value, axes @ linear @ axes.T
