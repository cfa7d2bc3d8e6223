"""The one or several tables of a recording, and the sensor that each row belongs to."""

import logging
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from rsm_scheduler.errors import InputError, unknown
from rsm_scheduler.files.headings import Roles, as_key, listed, name_of, unknown_heading
from rsm_scheduler.files.table import Table, open_table
from rsm_scheduler.recording.drafting.names import LINK_END
from rsm_scheduler.recording.imu_columns import KEYS as IMU_ROLES
from rsm_scheduler.recording.value_columns import POSITION, STD_COLUMNS, VALUE_COLUMN, VELOCITY

logger = logging.getLogger("rsm_scheduler")

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_FILES = 10_000
ALL = "/"  # as the vehicle: all rows are one vehicle's
TRUTH = "truth."  # begins the roles that are the truth's
LONG_ROLES = (
    *("time", "sensor", "value", "value2", "value3", "reference", "vehicle"),
    *(*POSITION, *VELOCITY, *STD_COLUMNS, *IMU_ROLES),
)
# What people write for a role, and would otherwise be taken for a sensor's name.
MISTAKEN_ROLES = {
    "time": "t|timestamp|stamp",
    "sensor": "id|name|(sensor|anchor|beacon|receiver)s|(anchor|beacon|receiver)(_id)?|sensor_id",
    "value": "values|range|dist(ance)?|rssi?|tdoa|measurement",
    "vehicle": "(tag|robot)(_id)?",
}


def is_table_folder(path: Path) -> bool:
    return path.is_dir() and bool(_tables_in(path))


def open_tables(paths: Sequence[Path], roles: Roles) -> Iterator[Table]:
    """One after the other. A role applies to those that have its heading, and one at least must."""
    own = {role: heading for role, heading in roles.items() if not role.lower().startswith(TRUTH)}
    for path in _usable_files(paths, own):
        with open_table(path, "time", roles=own) as table:
            _check_roles(table)
            yield table


def truth_roles(roles: Roles) -> Roles:
    """It shares the recording's heading of the time, if it has that."""
    lowered = {role.lower(): heading for role, heading in roles.items()}
    own = {it.removeprefix(TRUTH): lowered[it] for it in lowered if it.startswith(TRUTH)}
    shared = {it: lowered[it] for it in lowered if name_of(it) == "time"}
    is_numbered = any(map(str.isdecimal, shared.values())) and not own
    return own if "time" in map(name_of, own) or is_numbered else shared | own


def is_long(table: Table) -> bool:
    """Whether each row is one sample. Otherwise each sensor has its own columns."""
    return "sensor" in table.columns or any(VALUE_COLUMN.fullmatch(it) for it in table.assigned)


class RowNames:
    """Without a column for it, a sensor has the name of its file."""

    def __init__(self, table: Table, vehicle: str) -> None:
        places = {key: at for at, key in enumerate(table.columns)}
        self._table, self._wanted = table, _id_key(vehicle)
        self._sensor = places.get("sensor")
        self._reference, self._vehicle = (
            places[key] if key in table.assigned else None for key in ("reference", "vehicle")
        )
        # These alone say whose a row is.
        self.columns = [
            it for it in (self._sensor, self._reference, self._vehicle) if it is not None
        ]
        self._first_vehicle = ""
        # Columns such as tag and anchor may each count from 1. The ends of a link share their ids.
        self._has_ends = all(
            at is not None and LINK_END.search(table.headings[at])
            for at in (self._sensor, self._vehicle)
        )

    def row_of(self, ids: Sequence[str]) -> list[str]:
        """A row that has only these cells, in `columns`."""
        cells = dict(zip(self.columns, ids, strict=True))
        return [cells.get(column, "") for column in range(len(self._table.columns))]

    def is_ours(self, line: int, cells: list[str]) -> bool:
        if self._vehicle is None or not (vehicle := _id_key(cells[self._vehicle])):
            return True
        self._first_vehicle = self._first_vehicle or vehicle
        if not self._wanted and vehicle != self._first_vehicle:
            raise InputError(
                f"{self._table.place(line)}: a second vehicle, {vehicle!r}, after "
                f"{self._first_vehicle!r}; choose one with --namespace"
            )
        return self._wanted in ("", ALL, vehicle) or self._is_reversed(cells)

    def ends(self, cells: list[str]) -> tuple[str, str]:
        """The sensor, and for a difference of ranges its reference."""
        sensor = self._table.path.stem if self._sensor is None else cells[self._sensor]
        if self._vehicle is not None and self._is_reversed(cells):
            sensor = cells[self._vehicle]
        return sensor, "" if self._reference is None else cells[self._reference]

    def name(self, cells: list[str]) -> str:
        sensor, reference = self.ends(cells)
        return f"{plain_id(sensor)}-{plain_id(reference)}" if sensor and reference else sensor

    def _is_reversed(self, cells: list[str]) -> bool:
        """Either end may begin a ranging."""
        return self._has_ends and _id_key(cells[self._sensor or 0]) == (self._wanted or None)


@lru_cache(4_096)
def plain_id(name: str) -> str:
    """A script that keeps all its columns as floats writes 7 as 7.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


@lru_cache(4_096)
def _id_key(name: str) -> str:
    return as_key(plain_id(name))


def _tables_in(folder: Path) -> list[Path]:
    return sorted(
        it
        for it in folder.iterdir()
        if it.suffix.lower() in TABLE_SUFFIXES and not it.name.startswith(".") and it.is_file()
    )


def _usable_files(paths: Sequence[Path], roles: Roles) -> list[Path]:
    files = {
        it: it != path for path in paths for it in (_tables_in(path) if path.is_dir() else [path])
    }
    if len(files) > MAX_FILES:
        raise InputError(f"{paths[0]}: more than the limit of {MAX_FILES:,} tables")
    if not files:
        raise InputError(f"{paths[0]}: holds no table")
    if len(files) == 1 and not roles:
        return list(files)
    usable, problems = [], []
    headings: dict[str, None] = {}
    missing = dict(roles)
    for path, is_in_folder in files.items():
        try:
            with open_table(path, "time", roles=roles) as table:
                headings |= dict.fromkeys(table.headings)
                missing = {it: missing[it] for it in missing if name_of(it) not in table.assigned}
                usable.append(path)
        except InputError as error:
            if not is_in_folder:
                raise
            problems.append(error)  # Such as the anchors' places, or a note.
    if not usable:
        raise problems[0]
    for role, heading in missing.items():
        raise InputError(
            f"{listed(map(str, paths), 3)}: {unknown_heading(role, heading, [*headings])}"
        )
    for problem in problems[:5]:
        logger.warning("skipping %s", str(problem).partition(";")[0])
    return usable


def _check_roles(table: Table) -> None:
    for role in table.assigned:
        if role in LONG_ROLES or (is_long(table) and role.startswith("imu")):
            continue
        for right, mistaken in MISTAKEN_ROLES.items():
            if re.fullmatch(mistaken, role):
                raise InputError(f"unknown role {role!r} of a column; write {right}= for it")
        if is_long(table):
            raise unknown("role", role, LONG_ROLES)
