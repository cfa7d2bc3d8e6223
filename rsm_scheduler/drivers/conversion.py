"""From a driver's message to a sensor's sample. The filter node and the replay share this."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite, isnan
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.message_kinds import POSES
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import NO_RETURN, NOTHING, Sample, nanoseconds
from rsm_scheduler.cycle.readings import usable_covariance
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers import standard
from rsm_scheduler.drivers.adapters import adapter_for, lacking_field
from rsm_scheduler.drivers.attitude import AttitudeHistory
from rsm_scheduler.drivers.axes import chained, reverse, rotation_of
from rsm_scheduler.drivers.frames import Frames
from rsm_scheduler.drivers.geography import Geography
from rsm_scheduler.drivers.origin import Datums
from rsm_scheduler.drivers.placement import Placement, Placements
from rsm_scheduler.drivers.quantities import (
    Distance,
    Fix,
    Plain,
    Position,
    Pressure,
    Quantity,
    Unusable,
    Velocity,
)
from rsm_scheduler.drivers.transforms import IDENTITY

LEAST_UPRIGHTNESS = 0.5  # the cosine of the tilt beyond which an altimeter sees no ground
UNKNOWN_HEIGHT_VARIANCE = 1e8

Measured = tuple[Array, Array]  # a value, and its covariance or NOTHING


class Drivers:
    """What the sensors' converters share."""

    def __init__(self, config: Config, datums: Datums) -> None:
        """`datums` gains whatever is taken from a first sample."""
        self.frames = Frames(config.world_frame, config.body_frame)
        self.attitude = AttitudeHistory(config.attitude, self.frames) if config.attitude else None
        self.geography = Geography(config.origin, datums)
        self.placements = Placements(config, self.frames)


class Converter:
    """For one sensor."""

    def __init__(self, name: str, config: Config, tally: Tally, drivers: Drivers) -> None:
        self.name, self.wiring = name, config.wiring[name]
        assert self.wiring.source is not None
        self.has_selector = bool(self.wiring.selector)
        self._kind = self.wiring.source.message
        self._adapter = adapter_for(self._kind)
        self._spec = config.system.sensors[name]
        self._delay = nanoseconds(self._spec.delay)
        self._tally, self._drivers = tally, drivers

    @np.errstate(all="ignore")  # Whatever is not finite is rejected, and named, later.
    def convert(self, time: int, message: Any, numbers: Sequence[float]) -> Sample:
        """`numbers` are what its `field` selects, if it has one."""
        name, spec = self.name, self._spec
        try:
            if numbers:
                quantity = _quantity_of(numbers, spec)
            else:
                quantity = self._adapter.quantity(self._kind, spec.type, message)
            placement = self._drivers.placements.of(name, quantity, message, time)
            value, covariance = self._measured(time, message, quantity, placement)
        except Unusable as problem:
            return Sample(time, 0, name, problem=str(problem))
        except AttributeError as error:
            return Sample(time, 0, name, problem=lacking_field(error))
        is_stated = self.wiring.use_message_covariance and any(covariance.flat)  # 0 is "unknown".
        sample = Sample(time, 0, name, value, covariance if is_stated else NOTHING, NOTHING)
        if isinstance(quantity, Fix) and isnan(value[-1]):
            sample = _without_height(sample, spec)
        if placement.lever_arm is None or sample.problem:
            return sample
        try:
            offset = self._rotation(time, message, placement) @ placement.lever_arm
        except Unusable:
            # A lost attitude must not take the sensor with it.
            self._tally.add(name, "no_attitude", "no attitude; its lever arm counts as noise")
            arm, rows = placement.lever_arm / spec.scale, spec.model.rows
            noise = _noise_of(sample, spec, rows) + arm @ arm * np.eye(rows)
            return replace(sample, value=sample.value[:rows], covariance=noise)
        return Sample(time, 0, name, sample.value, sample.covariance, offset)

    def _measured(
        self, time: int, message: Any, quantity: Quantity, placement: Placement
    ) -> Measured:
        spec, geography = self._spec, self._drivers.geography
        match quantity:
            case Distance():
                upright = 1.0
                if spec.type == "altitude" and self._drivers.attitude:
                    upright = self._rotation(time, message, placement).item(2, 2)
                if upright < LEAST_UPRIGHTNESS:
                    raise Unusable(NO_RETURN)
                return _scalar(quantity.metres * upright, quantity.variance * upright**2)
            case Plain():
                return quantity.values, NOTHING
            case Velocity():
                return self._velocity(time, message, quantity, placement)
            case Pressure():
                reference = self.wiring.reference_pressure
                return _scalar(*geography.height_of(self.name, quantity, reference, spec.scale))
            case Fix():
                value, covariance = geography.place_of(time, quantity), quantity.covariance
            case Position():
                value, covariance = _turned(placement.to_world.rotation, quantity)
                if placement.to_world.translation is not IDENTITY.translation:
                    value = value + placement.to_world.translation / spec.scale
        return (
            (value[2:], covariance.ravel()[8:]) if spec.type == "altitude" else (value, covariance)
        )

    def _velocity(
        self, time: int, message: Any, velocity: Velocity, placement: Placement
    ) -> Measured:
        axes = placement.to_world.rotation
        if placement.in_body:
            axes = chained(self._rotation(time, message, placement), placement.mount)
        value, covariance = _turned(axes, velocity)
        if placement.lever_arm is not None and velocity.turn_rate.any():
            arm = self._rotation(time, message, placement) @ placement.lever_arm
            value -= np.cross(axes @ velocity.turn_rate, arm) / self._spec.scale
        return value, covariance

    def _rotation(self, time: int, message: Any, placement: Placement) -> Array:
        """Of the vehicle: from the attitude, or else from the message's own pose."""
        if attitude := self._drivers.attitude:
            rotation = attitude.at(time - self._delay)
        elif self._kind not in POSES:
            raise Unusable(
                f"its frame_id {standard.frame_id(message)!r} is fixed to the vehicle, so it needs "
                "an 'attitude' topic; if it is in the world's axes after all, write 'frame: enu'"
            )
        elif (rotation := rotation_of(standard.orientation(message))) is not None:
            rotation = chained(placement.to_world.rotation, rotation, reverse(placement.mount))
        if rotation is None:
            raise Unusable("no valid attitude is known for its stamp")
        return rotation


def _scalar(value: float, variance: float) -> Measured:
    return np.array([value]), np.array([variance]) if variance else NOTHING


def _quantity_of(numbers: Sequence[float], spec: SensorSpec) -> Quantity:
    if spec.type in ("position", "velocity"):
        vector = np.array([*numbers, 0.0][:3])
        if spec.type == "position":
            return Position(vector, NOTHING)
        return Velocity(vector, NOTHING, NOTHING)
    # Vendors fill the place of an anchor that did not answer with 0, -1 or NaN.
    is_filler = spec.type == "range" and numbers[0] * spec.scale <= 0
    if spec.model.anchors and (is_filler or not isfinite(numbers[0])):
        raise Unusable(NO_RETURN)
    return Plain(np.array(numbers))


def _turned(axes: Array, quantity: Position | Velocity) -> Measured:
    stated = quantity.covariance
    covariance = axes.dot(stated).dot(axes.T) if stated.size else NOTHING
    return axes.dot(quantity.vector), covariance


def _without_height(sample: Sample, spec: SensorSpec) -> Sample:
    """A fix that has no altitude still says where on the map the vehicle is."""
    if spec.type == "altitude":
        return Sample(sample.time, 0, sample.sensor, problem=NO_RETURN)
    value = np.array([*sample.value[:2], 0.0])
    if spec.model.rows == 2:
        return replace(sample, value=value)
    covariance = np.diag([0, 0, UNKNOWN_HEIGHT_VARIANCE / spec.scale**2])
    covariance[:2, :2] = _noise_of(sample, spec, 2)
    return replace(sample, value=value, covariance=covariance)


def _noise_of(sample: Sample, spec: SensorSpec, rows: int) -> Array:
    """Of its leading rows, in the message's unit: as it states, or else as configured."""
    stated = usable_covariance(sample.covariance, len(sample.value), rows)
    return spec.model.covariance[:rows, :rows] / spec.scale**2 if stated is None else stated
