"""Sensors, from the YAML list and from the sensor table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.section import Section
from rsm_scheduler.config.wiring import WIRING_KEYS
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.errors import InputError, located, unknown
from rsm_scheduler.estimation.sensors import SENSOR_TYPES, Blueprint, make_sensor
from rsm_scheduler.files.numbers import NumberReader
from rsm_scheduler.files.table import open_table
from rsm_scheduler.files.yaml_file import Entry

MAX_TABLE_BYTES = 8 * 2**20
MODEL_KEYS = ("name", "type", "std", "covariance", "bias", "timeout", "matrix", "max_range")
KEYS = (*MODEL_KEYS, "period", "delay", "position", "x", "y", "z", *WIRING_KEYS)
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")


def sensor_section(entry: Entry, numbers: NumberReader | None = None) -> Section:
    return Section(entry, KEYS, numbers=numbers, note_defaults=False)


def table_sections(path: Path) -> Iterator[Section]:
    with open_table(path, "name", MAX_TABLE_BYTES) as table:
        for index, column in enumerate(table.columns):
            table.require_si_unit(index)
            if column and column not in (*KEYS, *REMARKS):
                raise InputError(f"{table.header_place}: {unknown('column', column, KEYS)}")
        for line, cells in table.rows():
            place = table.place(line)
            pairs = zip(table.columns, cells, strict=True)
            row = {column: Entry(cell, place) for column, cell in pairs if column in KEYS and cell}
            yield sensor_section(Entry(row, place), table.numbers)


def read_sensor(section: Section, dimensions: int, default_timeout: float) -> SensorSpec:
    name, kind = section.text("name"), section.choice("type", SENSOR_TYPES)
    plan = Blueprint(
        name,
        dimensions,
        _read_noise(section, name),
        position=_read_position(section),
        matrix=section.array("matrix") if "matrix" in section else None,
        max_range=section.number("max_range") if "max_range" in section else None,
    )
    bias = section.array("bias", 0.0)
    timeout = section.number("timeout", default_timeout, most=86_400)
    period = section.number("period", least=1e-6, most=86_400) if "period" in section else 0.0
    delay = section.number("delay", 0.0, most=5)
    switched = "enable_topic" in section or "enable_service" in section
    with located(section.place):
        model = make_sensor(kind, plan)
        if bias.shape not in ((), (model.rows,)):
            raise InputError(f"bias of sensor {name!r} must be one number or {model.rows}")
        return SensorSpec(model, kind, timeout, bias, period, delay, switched)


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
    if not any(axis in section for axis in "xyz"):
        return section.array("position") if "position" in section else None
    if "position" in section:
        raise InputError(f"{section.place}: give either position, or x, y and z")
    axes = "xyz" if "z" in section else "xy"
    return np.array([section.number(axis, least=-1e9, most=1e9) for axis in axes])
