"""Sensors, from the YAML list and from the sensor table."""

from collections.abc import Iterator
from math import inf
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.own_keys import is_own_key, own_keys_in, read_own_keys
from rsm_scheduler.config.rules import SENSOR_KEYS as RULE_KEYS
from rsm_scheduler.config.section import Section
from rsm_scheduler.config.wiring import WIRING_KEYS
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.estimation.sensors import Blueprint, make_sensor, needs_position, sensor_types
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.files.numbers import NumberReader
from rsm_scheduler.files.table import open_table
from rsm_scheduler.files.yaml_file import Entry

MAX_TABLE_BYTES = 8 * 2**20
MODEL_KEYS = ("name", "type", "std", "covariance", "bias", "timeout", "matrix", "max_range")
TIMING_AND_OFFSET_KEYS = (
    *("period", "delay", "warmup", "scale", "min_range", "bias_std", "drift", "differential"),
)
KEYS = (*MODEL_KEYS, *TIMING_AND_OFFSET_KEYS, "position", "x", "y", "z", *WIRING_KEYS, *RULE_KEYS)
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")


def sensor_section(entry: Entry, numbers: NumberReader | None = None) -> Section:
    return Section(entry, (*KEYS, *own_keys_in(entry)), numbers=numbers, note_defaults=False)


def table_sections(path: Path) -> Iterator[Section]:
    with open_table(path, "name", MAX_TABLE_BYTES) as table:
        for index, column in enumerate(table.columns):
            table.require_si_unit(index)
            if column and column not in (*KEYS, *REMARKS) and not is_own_key(column):
                raise InputError(f"{table.header_place}: {unknown('column', column, KEYS)}")
        for line, cells in table.rows():
            place = table.place(line)
            pairs = zip(table.columns, cells, strict=True)
            row = {key: Entry(it, place) for key, it in pairs if key and it and key not in REMARKS}
            yield sensor_section(Entry(row, place), table.numbers)


def read_sensor(
    section: Section, motion: DoubleIntegrator, default_timeout: float, survey_yaw: float
) -> SensorSpec:
    name, kind = section.text("name"), _read_type(section)
    position = _read_position(section)
    awaits_tf = position is None and needs_position(kind) and "topic" in section
    plan = Blueprint(
        name,
        motion.dimensions,
        _read_noise(section, name),
        position=np.zeros(3) if awaits_tf else position,
        matrix=section.array("matrix") if "matrix" in section else None,
        max_range=section.number("max_range") if "max_range" in section else None,
        height=motion.height,
        survey_yaw=0.0 if awaits_tf else survey_yaw,
        own_keys=read_own_keys(section, kind, KEYS),
    )
    with located(section.place):
        model = make_sensor(kind, plan)
    bias, bias_std, drift = (
        read_per_axis(section, key, model) for key in ("bias", "bias_std", "drift")
    )
    if kind == "bearing" and not awaits_tf:
        bias = bias - survey_yaw  # Its readings count from the survey's x axis.
    scale = section.number("scale", 1.0, least=-1e9, most=1e9)
    if not scale:
        raise InputError(f"{section.place_of('scale')}: scale of sensor {name!r} must not be 0")
    differential = section.flag("differential", False)
    if differential and (bias_std.any() or drift.any()):
        raise InputError(
            f"{section.place}: sensor {name!r} is differential, so no offset of it matters; "
            "remove bias_std and drift"
        )
    timeout = section.number("timeout", default_timeout, most=86_400)
    period = section.number("period", least=1e-6, most=86_400) if "period" in section else 0.0
    delay = section.number("delay", 0.0, most=5)
    limits = _read_limits(section, name, kind, plan.max_range)
    with located(section.place):
        return SensorSpec(
            model,
            kind,
            timeout,
            bias,
            period,
            delay,
            switched="enable_topic" in section or "enable_service" in section,
            scale=scale,
            limits=limits,
            bias_std=bias_std,
            drift=drift,
            differential=differential,
            awaiting_place=plan if awaits_tf else None,
            warmup=section.number("warmup", 0.0, most=3_600),
        )


def read_per_axis(section: Section, key: str, model: Sensor) -> Array:
    values, place = section.array(key, 0.0), section.place_of(key)
    if values.shape not in ((), (model.rows,)):
        if model.is_broken:
            return np.zeros(())
        raise InputError(
            f"{place}: {key} of sensor {model.name!r} must be one number or {model.rows}"
        )
    if key in ("bias_std", "drift") and not ((values >= 0) & (values <= 1e6)).all():
        raise InputError(f"{place}: {key} of sensor {model.name!r} must be from 0 to 1e6")
    return values


def _read_type(section: Section) -> str:
    try:
        return section.choice("type", sensor_types(section.text("type")))
    except InputError as error:
        advice = "; any other needs its plugin to be installed" * ("type" in section)
        raise InputError(f"{error}{advice}") from None


def _read_limits(section: Section, name: str, kind: str, most: float | None) -> tuple[float, float]:
    least = section.number("min_range") if "min_range" in section else -inf
    if "min_range" in section and kind not in ("range", "altitude"):
        raise InputError(f"{section.place}: sensor {name!r} is of a type that takes no min_range")
    if most is not None and most <= max(least, 0):
        raise InputError(
            f"{section.place}: max_range of sensor {name!r} must be above its min_range and 0"
        )
    return least, inf if most is None else most


def _read_noise(section: Section, name: str) -> Array:
    if ("std" in section) == ("covariance" in section):
        raise InputError(f"{section.place}: sensor {name!r} needs either std or covariance")
    if "covariance" in section:
        return section.array("covariance")
    std = section.array("std")
    if std.ndim > 1 or (std <= 0).any():
        raise InputError(
            f"{section.place_of('std')}: std of sensor {name!r} must be positive: "
            "one number, or one for each axis"
        )
    return np.asarray(std**2)


def _read_position(section: Section) -> Array | None:
    if "position" in section and section.texts("position")[:2] == ("X", "Y"):
        raise InputError(
            f"{section.place}: put this anchor's position, in metres, in place of X, Y, Z"
        )
    if not any(axis in section for axis in "xyz"):
        return section.array("position") if "position" in section else None
    if "position" in section:
        raise InputError(f"{section.place}: give either position, or x, y and z")
    axes = "xyz" if "z" in section else "xy"
    return np.array([section.number(axis, least=-1e9, most=1e9) for axis in axes])
