"""A sensor's model as plain numbers, which the filter's numpy and its kernel both read."""

from enum import IntEnum
from typing import NamedTuple

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import NOTHING
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.estimation.sensors.linear import LinearSensor
from rsm_scheduler.estimation.sensors.placed import PlacedSensor
from rsm_scheduler.estimation.sensors.range import RangeSensor


class Kind(IntEnum):
    LINEAR, RANGE, BEARING = range(3)
    MODELLED = 3  # It has no closed form, so a line is fitted to each of its readings.


class Form(NamedTuple):
    kind: Kind
    place: tuple[float, ...]  # of a range or a bearing. In 2D, the third is its rise.
    matrix: Array  # of a linear sensor
    covariance: Array
    angles: tuple[int, ...]
    slow_share: float
    is_differential: bool

    @classmethod
    def of(cls, sensor: Sensor, *, is_differential: bool) -> "Form":
        kind, place, matrix = Kind.MODELLED, [0.0] * 3, NOTHING
        if isinstance(sensor, LinearSensor):
            kind, matrix = Kind.LINEAR, sensor.matrix
        elif isinstance(sensor, PlacedSensor):
            kind = Kind.RANGE if isinstance(sensor, RangeSensor) else Kind.BEARING
            place = [*sensor.position.tolist(), sensor.rise][:3]
        rest = sensor.covariance, sensor.angles, sensor.slow_share, is_differential
        return cls(kind, tuple(place), matrix, *rest)
