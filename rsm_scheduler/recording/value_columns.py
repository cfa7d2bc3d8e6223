"""Which of a table's columns hold a sensor's values, going by their names."""

from collections.abc import Mapping

from rsm_scheduler.cycle.system import SensorSpec

Group = list[int | None]

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")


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
