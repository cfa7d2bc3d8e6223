"""Surveys a table: its sensors' names and shapes, and then their samples."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from rsm_scheduler.config.model import Layout
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, System
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.headings import FLIGHT_TIMES, SPEEDS, listed, name_of
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording import tables
from rsm_scheduler.recording.drafting import kinds, names
from rsm_scheduler.recording.drafting.column_advice import checked_layout
from rsm_scheduler.recording.drafting.survey import Find, Survey, View, provisional_config
from rsm_scheduler.recording.drafting.surveyed import Anchors
from rsm_scheduler.recording.drafting.table_shapes import (
    Shape,
    Shapes,
    add_long_shapes,
    add_wide_shapes,
)
from rsm_scheduler.recording.drafting.track import Track, track_of
from rsm_scheduler.recording.drafting.vehicles import belongs_to
from rsm_scheduler.recording.imu_columns import KEYS as IMU_KEYS
from rsm_scheduler.recording.imu_columns import imu_columns
from rsm_scheduler.recording.table_files import RowNames, is_long, open_tables, truth_roles
from rsm_scheduler.recording.value_columns import POSITION, UNITS, VELOCITY

FINEST = 1e-4  # A position that hardly moves, and scatters by less, is not in metres.


def survey_tables(paths: Sequence[Path], given: Layout, anchors: Anchors | None) -> Survey:
    layout, shapes, view = checked_layout(paths, given, anchors), Shapes(), View()
    remarks: dict[str, None] = {}
    for table in open_tables(paths, layout.columns):
        try:
            imu = imu_columns(table)
        except InputError as error:
            remarks[f"Left out the IMU: {str(error).removeprefix(f'{table.header_place}: ')}."] = (
                None
            )
            imu = [at for at, key in enumerate(table.columns) if key in IMU_KEYS]
        else:
            view.imu = {} if imu else view.imu
        if is_long(table):
            add_long_shapes(shapes, table, RowNames(table, layout.vehicle))
            remarks |= dict.fromkeys(_unread_readings(table))
        else:
            add_wide_shapes(shapes, table, [*imu, *_truth_columns(table, layout)])
    ours = [it for it in shapes.values() if layout.vehicle or belongs_to(it.name, given.vehicle)]
    if shapes and not ours:
        raise InputError(
            f"{paths[0]}: no sensor is in the namespace {given.vehicle!r}; they are "
            f"{listed(it.name for it in shapes.values())}"
        )
    found = {shape: find for shape in ours if (find := _find_of(shape))}
    if not shapes and "value" in map(name_of, layout.columns):
        raise InputError(f"{paths[0]}: no row has both a sensor's name and a value")
    if not found:
        raise InputError(
            f"{paths[0]}: found no sensor; each needs a name, in a 'sensor' column or in a heading "
            "such as gps.x, and values under 'value', or 'x' and 'y'. Name other columns as in "
            "--column sensor=HEADING --column value=HEADING, or x= and y="
        )
    _take_places(found)
    survey = Survey(list(found.values()), [view], layout=layout, remarks=list(remarks))
    _listen(paths, survey)
    kinds.recognise(survey, anchors)
    survey.is_on_ground = any(
        len(_values_of(shape)) == 2 and not find.left_out for shape, find in found.items()
    )
    if unread := [shape.name for shape in ours if shape not in found]:
        survey.remarks.append(f"Left out {listed(unread)}: the name or the columns fit no sensor.")
    return survey


def read_truth(path: Path, layout: Layout) -> Track:
    """With a z of 0 if it has none."""
    rows = [(time / SECOND, *at, 0.0)[:4] for time, at in tables.read_truth(path, None, layout)]
    if not (track := track_of(np.array(rows)[:, 0], np.array(rows)[:, 1:])):
        raise InputError(f"{path}: too few positions to fit anything to")
    return track


def _listen(paths: Sequence[Path], survey: Survey) -> None:
    (view,) = survey.views
    system = _provisional_system(survey.finds, view)
    with closing(tables.read_samples(paths, system, survey.layout, warns_of_names=False)) as rows:
        for sample in tables.as_samples(rows):
            view.add(sample, sample.time)
    for find in survey.finds:
        if _is_in_degrees(find, view.track(find.name)):
            find.left_out = "it looks like degrees; convert them to metres east and north"


def _provisional_system(finds: list[Find], view: View) -> System:
    """In 2D, where a third value is allowed and kept. Any single number is read as a range is."""
    flat = [
        it if it.type in ("position", "velocity") else Find(it.keys | {"type": "range"})
        for it in finds
    ]
    system = provisional_config(flat, view, dimensions=2).system
    sensors = {it.name: replace(system.sensors[it.name], type=it.type) for it in finds}
    return replace(system, sensors=sensors)


def _is_in_degrees(find: Find, track: Track | None) -> bool:
    if track is None or find.type != "position":
        return bool(names.DEGREES.search(find.name))
    is_in_bounds = 1 < np.abs(track.values[:, :2]).max() <= 180
    return bool(
        is_in_bounds and 0 < track.extent[:2].max() < 0.5 and track.noise[:2].max() < FINEST
    )


def _truth_columns(table: Table, layout: Layout) -> list[int]:
    headings = {name_of(it) for it in truth_roles(layout.columns).values()}
    return [at for at, heading in enumerate(table.headings) if name_of(heading) in headings]


def _unread_readings(table: Table) -> Iterator[str]:
    for key, heading in zip(table.columns, table.headings, strict=True):
        if "value" not in table.columns and names.reading_in(key):
            option = shlex.quote(f"value={heading}")
            yield f"Left out the column {heading!r}. To read it, add --column {option}."
            return


def _take_places(found: dict[Shape, Find]) -> None:
    """A place beside each reading that never changes, and is each sensor's own, is its anchor's."""
    shapes = [shape for shape, find in found.items() if find.lacks_position and not shape.ends]
    for prefix in shapes[0].places if len(shapes) > 1 else ():
        places = {tuple(shape.places.get(prefix, ())) for shape in shapes}
        if len(places) == len(shapes) and () not in places:
            for shape in shapes:
                find = found[shape]
                find.keys["position"] = [*shape.places[prefix], 0.0][:3]
                find.lacks_position = find.type_is_guessed = False
                find.notes.append(f"position from the table's {prefix}x and the like")
            return


def _values_of(shape: Shape) -> set[str]:
    parts = shape.parts
    return max((parts & {*POSITION}, parts & {*VELOCITY}, parts - {*POSITION, *VELOCITY}), key=len)


def _find_of(shape: Shape) -> Find | None:
    name, values = shape.name, _values_of(shape)
    if name in (*POSITION, *VELOCITY) or len(name) > MAX_NAME_LENGTH or ";" in name:
        return None
    if len(values) > 3 or not name.isprintable() or name != name.strip():
        return None
    named = names.reading_in(name) or names.reading_in(shape.heading, shape.unit)
    if len(values) > 1:
        is_velocity = values <= {*VELOCITY} or names.VELOCITY.search(name) or shape.unit in SPEEDS
        kind = "velocity" if is_velocity else "position"
    elif shape.ends:
        kind = "tdoa"
    elif values == {"z"} or names.ALTIMETER.search(name):
        kind = "altitude"
    else:
        kind = named or "range"
    is_in_own_unit = shape.unit in ("", *UNITS[kind]) and (
        bool(named) or shape.unit not in FLIGHT_TIMES
    )
    if shape.has_own_columns and not is_in_own_unit:
        return None
    is_guessed = kind == "range" or (len(values) > 1 and not values <= {*VELOCITY})
    find = Find({"name": name, "type": kind}, type_is_guessed=is_guessed)
    find.heading, find.has_unit, find.ends = shape.heading, bool(shape.unit), shape.ends
    find.is_named_range = named == "range"
    find.is_barometer = bool(names.BAROMETER.search(name))
    find.is_estimate = bool(names.ESTIMATE.search(name))
    find.lacks_position = kind in names.PLACED_TYPES
    return find
