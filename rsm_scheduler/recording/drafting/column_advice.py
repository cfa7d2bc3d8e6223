"""Notices a table that would be misread as it stands, and says which columns to name."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from rsm_scheduler.config.model import Layout
from rsm_scheduler.errors import InputError, unknown
from rsm_scheduler.files.headings import as_key, listed, name_of
from rsm_scheduler.files.table import Table
from rsm_scheduler.recording.drafting import names
from rsm_scheduler.recording.drafting.surveyed import Anchors
from rsm_scheduler.recording.drafting.vehicles import which_vehicle
from rsm_scheduler.recording.table_files import ALL, is_long, open_tables, plain_id
from rsm_scheduler.recording.value_cells import NO_VALUE
from rsm_scheduler.recording.value_columns import place_columns, value_columns

MAX_LABELS = 1_000  # A column with more values names no anchors or vehicles.
MAX_ID_COLUMNS = 20


def checked_layout(paths: Sequence[Path], layout: Layout, anchors: Anchors | None) -> Layout:
    """With the vehicles' column, if one of several vehicles was chosen."""
    columns, has_several = dict(layout.columns), len(paths) > 1 or paths[0].is_dir()
    vehicles: dict[str, None] = {}
    for table in open_tables(paths, layout.columns):
        glance = _Glance(table, anchors)
        if roles := glance.lacking_roles(has_several):
            options = (f"--column {shlex.quote(f'{role}={it}')}" for role, it in roles.items())
            raise InputError(
                f"{table.header_place}: say which columns to read; "
                f"it looks like {' '.join(options)}; the headings are {listed(table.headings)}"
            )
        if (column := glance.vehicle_column()) is not None:
            vehicles |= glance.labels[column]
            if "vehicle" not in table.assigned:
                columns["vehicle"] = table.headings[column]
    if layout.vehicle == ALL:
        return Layout(layout.columns, ALL * ("vehicle" in map(name_of, layout.columns)))
    if not layout.vehicle and len(vehicles) > 1:
        raise which_vehicle(paths[0], sorted(vehicles))
    if not (layout.vehicle and vehicles):
        return Layout(layout.columns)
    if as_key(plain_id(layout.vehicle)) not in map(as_key, vehicles):
        raise InputError(f"{paths[0]}: {unknown('vehicle', layout.vehicle, sorted(vehicles))}")
    return Layout(columns, layout.vehicle)


class _Glance:
    """What a table's ids are like, and whether an x in it moves."""

    def __init__(self, table: Table, anchors: Anchors | None) -> None:
        self._table, self._anchors = table, anchors
        free = {at: key for at, key in enumerate(table.columns) if key not in table.assigned}
        kinds = {at: names.reading_in(key, table.unit(at)) for at, key in free.items()}
        self._readings = sorted(
            (
                at
                for at in free
                if kinds[at] and not names.is_id(free[at]) and not any(map(str.isdigit, free[at]))
            ),
            key=lambda at: (names.READINGS.index(kinds[at]), len(free[at])),
        )
        ids = [at for at, key in free.items() if names.is_id(key) and key != "sensor"]
        ids += [table.assigned["vehicle"]] if "vehicle" in table.assigned else []
        self.labels: dict[int, dict[str, None]] = {at: {} for at in ids[-MAX_ID_COLUMNS:]}
        self._shared: set[int] = set()  # ids that change for one and the same sensor
        self._reading = value_columns(table).get("value", next(iter(self._readings), None))
        asks = self._reading is not None and "value" not in table.assigned
        # The places that never change beside a reading, as an anchor's does not.
        self._standing = list(place_columns(table).values()) * asks
        self._beside_x = False  # whether a row has both
        if self.labels or self._standing:
            self._read()

    def lacking_roles(self, has_several_files: bool) -> dict[str, str]:
        table, ids = self._table, self._varying_ids()
        values, reading = value_columns(table), self._reading
        roles = {}
        if is_long(table):
            lacks_value = not values or (
                "x" in values and (self._standing or self._anchors) and self._beside_x
            )
            if lacks_value and reading is not None and "value" not in table.assigned:
                roles["value"] = reading
        elif table.assigned.keys() - {"time", "vehicle"}:
            return {}
        elif reading is not None and (
            self._standing or has_several_files or any(not self._is_vehicle(it) for it in ids)
        ):
            roles["value"] = reading
        if "sensor" not in table.columns and (roles or is_long(table) or "x" in values):
            ids = [it for it in ids if not names.VEHICLE_COLUMN.search(table.columns[it])]
            roles |= {"sensor": ids.pop(0)} if ids else {}
        is_tdoa = reading is not None and names.TDOA.search(table.headings[reading])
        if is_tdoa and ids and "reference" not in table.assigned and (roles or is_long(table)):
            roles["reference"] = ids[0]
        return {role: table.headings[roles[role]] for role in sorted(roles)}

    def vehicle_column(self) -> int | None:
        if "vehicle" in self._table.assigned:
            return self._table.assigned["vehicle"]
        ends = (it for it in self._shared if names.LINK_END.search(self._table.columns[it]))
        return next((it for it in self.labels if self._is_vehicle(it)), next(ends, None))

    def _is_vehicle(self, column: int) -> bool:
        return bool(names.VEHICLE_COLUMN.search(self._table.columns[column]))

    def _varying_ids(self) -> list[int]:
        """The one that is likeliest to name the anchors comes first."""

        def rank(column: int) -> tuple[int, ...]:
            labels, key = self.labels[column], self._table.columns[column]
            known = sum(bool(self._anchors.named(it)) for it in labels) if self._anchors else 0
            return "ref" in key, -known, -len(labels), not names.REMOTE_END.search(key)

        free = (it for it in self.labels if self._table.columns[it] not in self._table.assigned)
        return sorted((it for it in free if len(self.labels[it]) > 1), key=rank)

    def _read(self) -> None:
        places = {key: at for at, key in enumerate(self._table.columns)}
        firsts: dict[str, list[str]] = {}
        count = 0
        for _, cells in self._table.rows(may_be_cut=True):
            count += 1
            sensor = cells[places["sensor"]] if "sensor" in places else ""
            first = firsts.setdefault(sensor, cells) if len(firsts) < MAX_LABELS else cells
            if self._reading is not None and cells[self._reading].lower() not in NO_VALUE:
                self._beside_x |= "x" in places and cells[places["x"]].lower() not in NO_VALUE
            self._standing = [
                axes
                for axes in self._standing
                if all(cells[at] and cells[at] == first[at] for at in axes)
            ]
            for column, labels in self.labels.items():
                if cells[column] and len(labels) <= MAX_LABELS:
                    labels[plain_id(cells[column])] = None
                if cells[column] != first[column]:
                    self._shared.add(column)
        for column, labels in list(self.labels.items()):
            is_counter = len(labels) > min(MAX_LABELS, count / 3)
            if is_counter and column not in self._table.assigned.values():
                del self.labels[column]
                self._shared.discard(column)
