"""The sensor types that a configuration can name, for a state of [position, velocity]."""

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from inspect import Parameter, signature
from math import inf

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.estimation.checks import as_vector
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.estimation.sensors.bearing import BearingSensor
from rsm_scheduler.estimation.sensors.linear import LinearSensor
from rsm_scheduler.estimation.sensors.model import SensorModel
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor
from rsm_scheduler.estimation.sensors.placed import PlacedSensor
from rsm_scheduler.estimation.sensors.plugins import (
    FAULTS,
    BrokenModel,
    installed_plugins,
    load_plugin,
)
from rsm_scheduler.estimation.sensors.radio import Rssi, Tdoa
from rsm_scheduler.estimation.sensors.range import RangeSensor

logger = logging.getLogger("rsm_scheduler")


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
    survey_yaw: float = 0.0  # from the world's x axis to that of the positions given here
    own_keys: Mapping[str, object] = field(default_factory=dict)  # of a SensorModel

    def allow_only(self, *fields: str) -> None:
        for key in ("position", "matrix", "max_range"):
            if key not in fields and getattr(self, key) is not None:
                raise InputError(f"sensor {self.name!r} is of a type that takes no {key}")

    def place(self) -> Array:
        if self.position is None:
            raise InputError(f"sensor {self.name!r} needs a position")
        return as_vector(f"position of sensor {self.name!r}", self.position, *{self.dimensions, 3})

    @property
    def reach(self) -> float:
        return inf if self.max_range is None else self.max_range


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
    position = plan.place()
    level = complex(*position[:2]) * np.exp(1j * plan.survey_yaw)
    turned = [level.real, level.imag, *position[2 : plan.dimensions]]
    sensor = model(plan.name, turned, plan.covariance, plan.reach)
    if plan.height is not None and len(position) > plan.dimensions:
        sensor.rise = float(position[2]) - plan.height
    return sensor


def _modelled(model: type[SensorModel], plan: Blueprint) -> Sensor:
    keys, wanted = dict(plan.own_keys), keys_of(model)
    if "position" not in wanted and not takes_any_key(model):
        plan.allow_only()
    elif plan.position is not None or ("position" in wanted and is_required(wanted["position"])):
        keys["position"] = plan.place()
    plan.allow_only("position", *["max_range"] * ("position" in keys))
    if missing := [key for key, it in wanted.items() if is_required(it) and key not in keys]:
        raise InputError(f"sensor {plan.name!r} needs {' and '.join(missing)}")
    # Any key that looks like a point may be one. As a start for a search, a wrong one does no harm.
    sizes = (plan.dimensions,), (3,)
    points = (it for it in keys.values() if isinstance(it, np.ndarray) and it.shape in sizes)
    build = partial(
        ModelledSensor,
        plan.name,
        covariance=plan.covariance,
        dimensions=plan.dimensions,
        height=plan.height,
        position=plan.position,
        landmark=next(points, None),
        max_range=plan.reach,
        survey_yaw=plan.survey_yaw,
    )
    try:
        with located(f"sensor {plan.name!r}"):
            instance = model(**keys)
        sensor = build(instance)
    except InputError:
        raise
    except FAULTS as error:
        sensor = build(BrokenModel.because(f"{model.__name__} raised {error!r}")())
    if sensor.fault:
        logger.warning("%s: its model %s; the other sensors go on", plan.name, sensor.fault)
    return sensor


# These have closed forms, which the kernel knows too.
CLOSED_FORMS: dict[str, Callable[[Blueprint], Sensor]] = {
    "position": partial(_axes, 0),
    "velocity": partial(_axes, 1),
    "altitude": _altitude,
    "linear": _linear,
    "range": partial(_placed, RangeSensor),
    "bearing": partial(_placed, BearingSensor),
}
MODELS: dict[str, type[SensorModel]] = {"tdoa": Tdoa, "rssi": Rssi}


def sensor_types(wanted: str = "") -> Collection[str]:
    """Looking for plugins takes time, so they are left out if a built-in type is `wanted`."""
    built_in = (*CLOSED_FORMS, *MODELS)
    return built_in if wanted.lower() in built_in else [*built_in, *installed_plugins()]


def model_of(kind: str) -> type[SensorModel] | None:
    """None for a closed form, or an unknown type. A plugin cannot replace a built-in one."""
    if kind in CLOSED_FORMS or kind in MODELS:
        return MODELS.get(kind)
    return load_plugin(entry) if (entry := installed_plugins().get(kind)) else None


@cache
def keys_of(model: type[SensorModel]) -> Mapping[str, Parameter]:
    parameters = signature(model).parameters.values()
    return {it.name: it for it in parameters if it.kind not in (it.VAR_KEYWORD, it.VAR_POSITIONAL)}


@cache
def takes_any_key(model: type[SensorModel]) -> bool:
    return any(it.kind is it.VAR_KEYWORD for it in signature(model).parameters.values())


def is_required(key: Parameter) -> bool:
    return key.default is key.empty


def needs_position(kind: str) -> bool:
    if model := model_of(kind):
        return "position" in keys_of(model) and is_required(keys_of(model)["position"])
    return kind in ("range", "bearing")


def make_sensor(kind: str, plan: Blueprint) -> Sensor:
    if model := model_of(kind):
        return _modelled(model, plan)
    if kind not in CLOSED_FORMS:
        raise unknown("sensor type", kind, sensor_types())
    sensor = CLOSED_FORMS[kind](plan)
    sensor.check_state_size(2 * plan.dimensions)
    return sensor
