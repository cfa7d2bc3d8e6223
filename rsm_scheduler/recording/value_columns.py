"""Which of a table's columns hold a sensor's values, going by their names."""

import re
from collections.abc import Mapping

from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.files.headings import ANGLES, ANY_UNITS, FLIGHT_TIMES, LENGTHS, LEVELS, SPEEDS
from rsm_scheduler.files.table import Table

Group = list[int | None]

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
VALUE_COLUMN = re.compile(r"value.*|v?[xyz]")
STD_COLUMNS = ("std", "std_x", "std_y", "std_z")
MAX_PLACE_COLUMNS = 5
SHARED_UNITS = ("m", "rad", "m/s", "dbm")
UNITS = {
    "position": LENGTHS,
    "velocity": SPEEDS | LENGTHS,  # It may share the columns of positions.
    "altitude": LENGTHS,
    "range": LENGTHS | FLIGHT_TIMES,
    "tdoa": LENGTHS | FLIGHT_TIMES,
    "bearing": ANGLES,
    "rssi": LEVELS,
}


def value_columns(table: Table, kind: str = "") -> dict[str, int]:
    """Of a table with a row for each sample, for sensors of this type or of any.

    Once `value` is given a heading, an x beside it is the anchor's or the truth's, and no reading.
    """
    may_have_axes = kind in ("position", "velocity", "altitude") and "value2" not in table.assigned
    has_axes = not kind or may_have_axes or "value" not in table.assigned
    return {
        key: index
        for index, key in enumerate(table.columns)
        if VALUE_COLUMN.fullmatch(key)
        and (
            key in table.assigned or "value" not in table.assigned
            if key.startswith("value")
            else has_axes
        )
    }


def place_columns(table: Table) -> dict[str, list[int]]:
    """Such as x, y, z or anchor_x, anchor_y, by what precedes the axis."""
    places = {key: at for at, key in enumerate(table.columns)}
    prefixes = [key[:-1] for key in places if re.fullmatch(r"(.*[._])?x", key)]
    return {
        prefix: [places[prefix + axis] for axis in "xyz" if prefix + axis in places]
        for prefix in prefixes[:MAX_PLACE_COLUMNS]
        if f"{prefix}y" in places
    }


def factors(table: Table, group: Group, kind: str) -> list[float]:
    """To SI. A column in a unit that has no factor may be shared by sensors of any type."""
    return [
        1.0
        if column is None or (table.unit(column) in SHARED_UNITS and "sensor" in table.columns)
        else table.factor(column, UNITS.get(kind, ANY_UNITS))
        for column in group
    ]


def column_groups(spec: SensorSpec, columns: Mapping[str, int]) -> list[Group]:
    """The ways in which a row may give the values, the likeliest first.

    `columns` are named x to vz, or anything else for values that go by their order. None stands
    for an axis that has no column.
    """
    axes = [columns[axis] for axis in (*POSITION, *VELOCITY) if axis in columns]
    others = sorted(
        (key for key in columns if key not in (*POSITION, *VELOCITY)), key=_number_order
    )
    numbered: Group = [columns[key] for key in others]
    position, velocity = ([columns.get(axis) for axis in it] for it in (POSITION, VELOCITY))
    by_type: dict[str, list[Group]] = {
        "position": [position, numbered],
        "velocity": [velocity, numbered, position],
        "altitude": [numbered, position[2:], [*axes]],
    }
    groups = by_type.get(spec.type, [numbered, [*axes]])
    return [group for group in groups if any(column is not None for column in group)]


def _number_order(key: str) -> tuple[int, str]:
    """value, value2, … value10."""
    return len(key), key
