"""Which sensors a table holds, and in which columns."""

from contextlib import suppress
from dataclasses import dataclass, field

from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.headings import LENGTHS, as_key
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.sample_tables import COMPONENT
from rsm_scheduler.recording.table_files import RowNames, plain_id
from rsm_scheduler.recording.value_cells import NO_VALUE
from rsm_scheduler.recording.value_columns import place_columns, value_columns


@dataclass(eq=False)
class Shape:
    name: str
    heading: str = ""  # of a single value
    unit: str = ""
    has_own_columns: bool = False
    parts: set[str] = field(default_factory=set)  # its columns that hold numbers
    ends: tuple[str, ...] = ()  # the two anchors of a difference
    places: dict[str, list[float]] = field(default_factory=dict)  # that never change, by prefix


Shapes = dict[str, Shape]  # by their names as keys


def add_long_shapes(shapes: Shapes, table: Table, rows: RowNames) -> None:
    columns, spots = value_columns(table), place_columns(table)
    values = {key for key in columns if key.startswith("value")}
    firsts: dict[Shape, list[str]] = {}
    moving: set[tuple[Shape, str]] = set()
    for line, cells in table.rows(may_be_cut=True):
        filled = {key for key, at in columns.items() if cells[at].lower() not in NO_VALUE}
        if not (filled and rows.is_ours(line, cells) and (name := plain_id(rows.name(cells)))):
            continue
        shape = _shape(shapes, name, table.place(line))
        shape.parts |= filled
        if filled & values:
            first = firsts.setdefault(shape, cells)
            for prefix, axes in spots.items():
                if any(cells[at] != first[at] for at in axes):
                    moving.add((shape, prefix))
    for shape, first in firsts.items():
        if "value" in table.assigned:
            shape.parts &= values
        column = columns[min(shape.parts & values)]
        shape.heading, shape.unit = table.headings[column], table.unit(column)
        shape.ends = rows.ends(first) if rows.ends(first)[1] else ()
        for prefix in (it for it in spots if (shape, it) not in moving):
            with suppress(InputError):
                metres = [
                    table.numbers.number(first[at]) * table.factor(at, LENGTHS)
                    for at in spots[prefix]
                ]
                shape.places[prefix] = [round(it, 9) for it in metres]


def add_wide_shapes(shapes: Shapes, table: Table, taken: list[int]) -> None:
    skipped = ("time", "vehicle", "")
    unseen = {at for at, key in enumerate(table.columns) if key not in skipped and at not in taken}
    numeric = set()
    for _, cells in table.rows(may_be_cut=True):
        for at in [at for at in unseen if cells[at].lower() not in NO_VALUE]:
            unseen.remove(at)
            with suppress(InputError):
                table.numbers.number(cells[at])
                numeric.add(at)
        if not unseen:
            break
    for at in sorted(numeric):
        key = table.columns[at]
        match = COMPONENT.fullmatch(key)
        name, part = match.groups() if match else (key, "value")
        # The number in gps_1 counts axes, and that in anchor_1 sensors.
        if part.isdigit() and not (names.POSITION.search(name) or names.VELOCITY.search(name)):
            name, part = key, "value"
        if not part.startswith("std"):
            shape = _shape(shapes, name, table.header_place)
            shape.parts.add(part)
            shape.has_own_columns = True
            shape.heading, shape.unit = table.headings[at], table.unit(at)


def _shape(shapes: Shapes, name: str, place: str) -> Shape:
    if (key := as_key(name)) not in shapes:
        if len(shapes) == MAX_SENSORS:
            raise InputError(f"{place}: more than {MAX_SENSORS:,} names of sensors")
        shapes[key] = Shape(name)
    return shapes[key]
