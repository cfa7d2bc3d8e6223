"""Reads a run folder back."""

import json
import logging
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.config.load import load_config
from rsm_scheduler.config.model import Config
from rsm_scheduler.errors import InputError, located
from rsm_scheduler.files.table import Table, open_table
from rsm_scheduler.reporting.cycle_table import COLUMNS, split_names
from rsm_scheduler.reporting.run_folder import FORMAT_VERSION
from rsm_scheduler.reporting.totals import is_within_3_sigma
from rsm_scheduler.reporting.verdict import problems_in

logger = logging.getLogger("rsm_scheduler")

TEXT_COLUMNS = ("active", "bait", "unavailable", "failed", "reason", "suspect")


class State(IntEnum):
    """What a sensor did in a cycle. Where cycles share a pixel, the highest shows."""

    IDLE = 0
    UNAVAILABLE = 1
    ACTIVE = 2
    BAIT = 3
    FAILED = 4
    SUSPECT = 5


@dataclass(frozen=True, eq=False)
class RunData:
    config: Config
    summary: dict[str, Any]
    columns: dict[str, Array]  # NaN where a cell is empty
    sensors: list[str]
    states: Array  # (sensors, cycles)
    duty: Array  # each sensor's share of the cycles

    @property
    def seconds(self) -> Array:
        """Since the first cycle."""
        return np.asarray(self.columns["time"] - self.columns["time"][0])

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
    with open_table(folder / "cycles.csv", "cycle") as table:
        columns, states, turns = _read_cycles(table, numbers)
    grid = np.zeros((len(numbers), len(states)), dtype=np.uint8)
    for cycle, column in enumerate(states):
        grid[: len(column), cycle] = column
    duty = np.array([turns[name] for name in numbers]) / len(states)
    summary = {"cycles": len(states)} | _accuracy(columns, config) | summary
    summary.setdefault("problems", problems_in(summary))
    return RunData(config, summary, columns, list(numbers), grid, duty)


def _read_summary(path: Path) -> dict[str, Any]:
    """A run that lost power has none, or a damaged one, and its cycles are still worth seeing."""
    try:
        summary = dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {"interrupted": True}
    except (ValueError, TypeError):
        logger.warning("%s is empty or damaged; drawing the cycles without it", path)
        return {"interrupted": True}
    if summary.get("format_version", 1) not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path}: format version {summary['format_version']} needs a newer rsm")
    return summary


def _accuracy(columns: dict[str, Array], config: Config) -> dict[str, float]:
    """For a summary that is missing, or from before these figures."""
    axes = "xyz"[: config.system.motion.dimensions]
    estimate, truth, std = (
        np.column_stack([columns[prefix + axis] for axis in axes])
        for prefix in ("", "true_", "std_")
    )
    known = np.isfinite(estimate - truth + std).all(axis=1)
    if not known.any():
        return {}
    error = (estimate - truth)[known]
    return {
        "position_rmse": float(np.sqrt((error**2).sum(axis=1).mean())),
        "horizontal_rmse": float(np.sqrt((error[:, :2] ** 2).sum(axis=1).mean())),
        "within_3_sigma": float(is_within_3_sigma(error, std[known]).mean()),
    }


def _read_cycles(
    table: Table, numbers: dict[str, int]
) -> tuple[dict[str, Array], list[Array], Counter[str]]:
    """Sensors that joined during the run are added to `numbers`."""
    for key in ("time", "active", "failed", "x", "y"):
        if key not in table.columns:
            raise InputError(f"{table.header_place}: the column {key!r} is missing")
    values: dict[str, list[float]] = {key: [] for key in COLUMNS if key not in TEXT_COLUMNS}
    states = []
    turns: Counter[str] = Counter()
    for line, cells in table.rows(may_be_cut=True):
        row = dict(zip(table.columns, cells, strict=True))
        if not row["y"]:
            continue  # The power failed during the only row.
        with located(table.place(line)):
            for key, column in values.items():
                column.append(table.numbers.number(row[key]) if row.get(key) else np.nan)
        turns.update(split_names(row["active"]))
        marks = {
            numbers.setdefault(name, len(numbers)): state
            for state in list(State)[1:]
            for name in split_names(row.get(state.name.lower(), ""))
        }
        states.append(np.zeros(len(numbers), dtype=np.uint8))
        states[-1][list(marks)] = list(marks.values())
    if not states:
        raise InputError(f"{table.path}: holds no cycles")
    return {key: np.array(column) for key, column in values.items()}, states, turns
