"""Reads a run folder back."""

import csv
import json
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.load import load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.system import MAX_NAME_LENGTH, MAX_SENSORS
from rsm_scheduler.errors import InputError, located
from rsm_scheduler.files.table import Table, open_table
from rsm_scheduler.reporting.run_folder import COLUMNS, FORMAT_VERSION, split_names

NAME_COLUMNS = ("active", "bait", "unavailable", "failed")


class State(IntEnum):
    """What a sensor did in a cycle. Where cycles share a pixel, the highest shows."""

    IDLE = 0
    UNAVAILABLE = 1
    ACTIVE = 2
    BAIT = 3
    FAILED = 4


@dataclass(frozen=True, eq=False)
class RunData:
    config: Config
    summary: dict[str, Any]
    columns: dict[str, Array]  # NaN where a cell is empty
    sensors: list[str]
    states: Array  # (sensors, cycles)

    @property
    def seconds(self) -> Array:
        """Since the first cycle."""
        return np.asarray(self.columns["time"] - self.columns["time"][0])

    @property
    def duty(self) -> Array:
        return np.asarray((self.states >= State.ACTIVE).mean(axis=1))

    def has(self, column: str) -> bool:
        return bool(np.isfinite(self.columns[column]).any())


def read_run(folder: Path) -> RunData:
    if not (folder / "cycles.csv").is_file():
        if inside := sorted(str(path.parent) for path in folder.glob("*/cycles.csv")):
            raise InputError(f"{folder}: holds several runs; name one of {', '.join(inside)}")
        raise InputError(
            f"{folder}: has no cycles.csv. A run folder comes from 'rsm simulate', 'rsm replay' "
            "or a launch, given an out folder"
        )
    summary = _read_summary(folder / "summary.json")
    config = load_config(folder / "config.yaml")
    numbers = {name: number for number, name in enumerate(config.system.sensors)}
    csv.field_size_limit(MAX_SENSORS * (MAX_NAME_LENGTH + 2))
    with open_table(folder / "cycles.csv", "cycle") as table:
        columns, states = _read_cycles(table, numbers)
    grid = np.zeros((len(numbers), len(states)), dtype=np.uint8)
    for cycle, column in enumerate(states):
        grid[: len(column), cycle] = column
    return RunData(config, {"cycles": len(states)} | summary, columns, list(numbers), grid)


def _read_summary(path: Path) -> dict[str, Any]:
    """A run that lost power has none, and its cycles are still worth seeing."""
    if not path.exists():
        return {}
    try:
        summary = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: not a run's summary: {error}") from None
    if summary.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"{path}: format version {summary['format_version']} needs a newer rsm")
    return summary


def _read_cycles(table: Table, numbers: dict[str, int]) -> tuple[dict[str, Array], list[Array]]:
    """Sensors that joined during the run are added to `numbers`."""
    for key in ("time", "active", "failed", "x", "y"):
        if key not in table.columns:
            raise InputError(f"{table.header_place}: the column {key!r} is missing")
    values: dict[str, list[float]] = {key: [] for key in COLUMNS if key not in NAME_COLUMNS}
    states = []
    for line, cells in table.rows():
        row = dict(zip(table.columns, cells, strict=True))
        if not row["y"]:
            continue  # The power failed while it was being written.
        with located(table.place(line)):
            for key, column in values.items():
                column.append(table.numbers.number(row[key]) if row.get(key) else np.nan)
        marks = {
            numbers.setdefault(name, len(numbers)): state
            for state in list(State)[1:]
            for name in split_names(row.get(state.name.lower(), ""))
        }
        states.append(np.zeros(len(numbers), dtype=np.uint8))
        states[-1][list(marks)] = list(marks.values())
    if not states:
        raise InputError(f"{table.path}: holds no cycles")
    return {key: np.array(column) for key, column in values.items()}, states
