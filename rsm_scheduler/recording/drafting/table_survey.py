"""Surveys a table: its sensors' names and shapes, and then their samples."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rsm_scheduler.config.model import Layout
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, MAX_SENSORS, System
from rsm_scheduler.errors import InputError
from rsm_scheduler.files.headings import as_key
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording import tables
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.survey import Find, Survey, View, provisional_config
from rsm_scheduler.recording.drafting.track import Track, track_of
from rsm_scheduler.recording.imu_columns import imu_columns
from rsm_scheduler.recording.table_files import RowNames, is_long, open_tables, plain_id
from rsm_scheduler.recording.value_cells import NO_VALUE
from rsm_scheduler.recording.value_columns import POSITION, VELOCITY, value_columns

Parts = dict[str, set[str]]  # for each sensor, its columns that hold numbers
FINEST = 1e-4  # A position that hardly moves, and scatters by less, is not in metres.


def survey_tables(paths: Sequence[Path], layout: Layout) -> Survey:
    parts, has_imu = Parts(), False
    for table in open_tables(paths, layout.columns):
        imu, rows = imu_columns(table), RowNames(table, layout.vehicle)
        has_imu |= bool(imu)
        parts |= _long_parts(table, rows) if is_long(table) else _wide_parts(table, imu)
    shaped = [it for name, columns in parts.items() for it in _shaped(name, columns)]
    if not shaped:
        raise InputError(
            f"{paths[0]}: found no sensor; each needs a name, in a 'sensor' column or in a heading "
            "such as gps.x, and values in metres under 'value', or 'x' and 'y'"
        )
    finds, view = [find for find, _ in shaped], View(imu={} if has_imu else None)
    system = _provisional_system(finds, view)
    with closing(tables.read_samples(paths, system, layout)) as samples:
        for sample in tables.as_samples(samples):
            view.add(sample, sample.time)
    for find in finds:
        if _is_in_degrees(find, view.track(find.name)):
            find.left_out = "it looks like degrees; convert them to metres east and north"
    survey = Survey(finds, [view], is_on_ground=any(size == 2 for _, size in shaped))
    survey.vehicle = layout.vehicle
    unread = [name for name in parts if name not in system.sensors]
    survey.remarks += [
        f"Left out {name!r}: its name or its columns fit no sensor." for name in unread
    ]
    return survey


def read_truth(path: Path, layout: Layout) -> Track:
    """With a z of 0 if it has none."""
    rows = [(time / SECOND, *at, 0.0)[:4] for time, at in tables.read_truth(path, None, layout)]
    if not (track := track_of(np.array(rows)[:, 0], np.array(rows)[:, 1:])):
        raise InputError(f"{path}: too few positions to fit anything to")
    return track


def _provisional_system(finds: list[Find], view: View) -> System:
    """In 2D, where a third value is allowed and kept, but with the altimeters of 3D."""
    flat = [Find(it.keys | {"type": "range"}) if it.type == "altitude" else it for it in finds]
    system = provisional_config(flat, view, dimensions=2).system
    spatial = provisional_config(finds, view).system.sensors
    altimeters = {name: spec for name, spec in spatial.items() if spec.type == "altitude"}
    return replace(system, sensors=system.sensors | altimeters)


def _is_in_degrees(find: Find, track: Track | None) -> bool:
    if track is None or find.type != "position":
        return bool(names.DEGREES.search(find.name))
    is_in_bounds = 1 < np.abs(track.values[:, :2]).max() <= 180
    return bool(
        is_in_bounds and 0 < track.extent[:2].max() < 0.5 and track.noise[:2].max() < FINEST
    )


def _long_parts(table: Table, rows: RowNames) -> Parts:
    columns, parts = value_columns(table), Parts()
    spellings: dict[str, str] = {}
    for line, cells in table.rows(may_be_cut=True):
        filled = {key for key, at in columns.items() if cells[at].lower() not in NO_VALUE}
        if filled and rows.is_ours(line, cells) and (name := plain_id(rows.name(cells))):
            parts.setdefault(spellings.setdefault(as_key(name), name), set()).update(filled)
        if len(parts) > MAX_SENSORS:
            raise InputError(f"{table.place(line)}: more than {MAX_SENSORS:,} names of sensors")
    return parts


def _wide_parts(table: Table, imu: list[int]) -> Parts:
    unseen = {
        at for at, key in enumerate(table.columns) if key not in ("time", "") and at not in imu
    }
    numeric = set()
    for _, cells in table.rows(may_be_cut=True):
        for at in [at for at in unseen if cells[at].lower() not in NO_VALUE]:
            unseen.remove(at)
            with suppress(InputError):
                table.numbers.number(cells[at])
                numeric.add(at)
    parts = Parts()
    for key in (table.columns[at] for at in sorted(numeric)):
        match = tables.COMPONENT.fullmatch(key)
        name, part = match.groups() if match else (key, "value")
        # The number in gps_1 counts axes, and that in anchor_1 sensors.
        if part.isdigit() and not (names.POSITION.search(name) or names.VELOCITY.search(name)):
            name, part = key, "value"
        if not part.startswith("std"):
            parts.setdefault(name, set()).add(part)
    return parts


def _shaped(name: str, columns: set[str]) -> Iterator[tuple[Find, int]]:
    """The sensor, and how many values it gives, if it can be one."""
    if name in (*POSITION, *VELOCITY) or len(name) > MAX_NAME_LENGTH or ";" in name:
        return
    groups = columns & {*POSITION}, columns & {*VELOCITY}, columns - {*POSITION, *VELOCITY}
    group = max(groups, key=len)
    if len(group) > 3 or not name.isprintable():
        return
    if len(group) > 1:
        is_velocity = group is groups[1] or names.VELOCITY.search(name)
        kind = "velocity" if is_velocity else "position"
    elif group == {"z"} or names.ALTIMETER.search(name):
        kind = "altitude"
    else:
        kind = "bearing" if names.BEARING.search(name) else "range"
    is_guessed = kind == "range" or (len(group) > 1 and group is not groups[1])
    find = Find({"name": name, "type": kind}, type_is_guessed=is_guessed)
    find.is_barometer = bool(names.BAROMETER.search(name))
    find.is_estimate = bool(names.ESTIMATE.search(name))
    find.lacks_position = kind in ("range", "bearing")
    yield find, len(group)
