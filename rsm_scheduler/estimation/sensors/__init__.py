"""The sensor types that a configuration can name, for a state of [position, velocity]."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, look_up
from rsm_scheduler.estimation.checks import as_vector
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.estimation.sensors.bearing import BearingSensor
from rsm_scheduler.estimation.sensors.linear import LinearSensor
from rsm_scheduler.estimation.sensors.placed import PlacedSensor
from rsm_scheduler.estimation.sensors.range import RangeSensor


@dataclass(frozen=True, eq=False)
class Blueprint:
    """What a user says about a sensor's model."""

    name: str
    dimensions: int
    covariance: Array
    position: Array | None = None
    matrix: Array | None = None
    max_range: float | None = None
    height: float | None = None  # of a vehicle in 2D

    def allow_only(self, *fields: str) -> None:
        for field in ("position", "matrix", "max_range"):
            if field not in fields and getattr(self, field) is not None:
                raise InputError(f"sensor {self.name!r} is of a type that takes no {field}")


def _axes(part: int, plan: Blueprint) -> Sensor:
    plan.allow_only()
    matrix = np.eye(plan.dimensions, 2 * plan.dimensions, k=part * plan.dimensions)
    return LinearSensor(plan.name, matrix, plan.covariance)


def _altitude(plan: Blueprint) -> Sensor:
    plan.allow_only("max_range")  # It limits the readings, and is no reach.
    if plan.dimensions != 3:
        raise InputError(f"sensor {plan.name!r} measures altitude, which needs 3 dimensions")
    return LinearSensor(plan.name, np.eye(6)[2], plan.covariance)


def _linear(plan: Blueprint) -> Sensor:
    plan.allow_only("matrix")
    if plan.matrix is None:
        raise InputError(f"sensor {plan.name!r} needs a matrix")
    return LinearSensor(plan.name, plan.matrix, plan.covariance)


def _placed(model: type[PlacedSensor], plan: Blueprint) -> Sensor:
    plan.allow_only("position", "max_range")
    if plan.position is None:
        raise InputError(f"sensor {plan.name!r} needs a position")
    position = as_vector(f"position of sensor {plan.name!r}", plan.position, *{plan.dimensions, 3})
    reach = inf if plan.max_range is None else plan.max_range
    sensor = model(plan.name, position[: plan.dimensions], plan.covariance, reach)
    if plan.height is not None and len(position) > plan.dimensions:
        sensor.rise = float(position[2]) - plan.height
    return sensor


SENSOR_TYPES: dict[str, Callable[[Blueprint], Sensor]] = {
    "position": partial(_axes, 0),
    "velocity": partial(_axes, 1),
    "altitude": _altitude,
    "linear": _linear,
    "range": partial(_placed, RangeSensor),
    "bearing": partial(_placed, BearingSensor),
}


def make_sensor(kind: str, plan: Blueprint) -> Sensor:
    sensor = look_up("sensor type", kind, SENSOR_TYPES)(plan)
    sensor.check_state_size(2 * plan.dimensions)
    return sensor
