"""The rows of cycles.csv."""

from typing import Any

import numpy as np

from rsm_scheduler.cycle.messages import CERTIFIED, SECOND, CycleResult, Names

LEVELS = ("horizontal_protection_level", "vertical_protection_level")
COLUMNS = (
    *("cycle", "time", "active", "failed", "x", "y", "z", "vx", "vy", "vz"),
    *("std_x", "std_y", "std_z", "true_x", "true_y", "true_z", "fix_x", "fix_y", "fix_z"),
    *("bait", "unavailable", "reduced_protection", "fallback", *CERTIFIED, "decision_seconds"),
    *("reason", "suspect", "cost", "jammer_x", "jammer_y", "usable", *LEVELS),
)
# A spreadsheet takes a cell that starts with one of these for a formula, or drops the quote.
NOT_TEXT = ("=", "+", "-", "@", "'")


def join_names(names: Names) -> str:
    # Each name is guarded, since some locales split a line at its semicolons.
    return ";".join(f"'{name}" if name.startswith(NOT_TEXT) else name for name in names)


def split_names(cell: str) -> Names:
    return tuple(name.removeprefix("'") for name in cell.split(";") if name)


def row_of(result: CycleResult, cost: float) -> dict[str, Any]:
    report, activation = result.report, result.activation
    dimensions = len(report.state) // 2
    variances = report.covariance.reshape(2 * dimensions, -1).diagonal()[:dimensions]
    row: dict[str, Any] = {
        "cycle": report.cycle,
        "time": report.time / SECOND,
        "active": join_names(report.active),
        "failed": join_names(report.failed),
        "suspect": join_names(report.suspects),
        "cost": cost,
        "fallback": int(report.fallback),
    }
    for prefix, vector in (
        ("", report.state[:dimensions]),
        ("v", report.state[dimensions:]),
        ("std_", np.sqrt(variances)),
        ("true_", result.true_position),
        ("fix_", report.fix),
    ):
        if vector is not None and len(vector):
            padded = [*vector.tolist(), 0.0]
            row |= {prefix + axis: value for axis, value in zip("xyz", padded, strict=False)}
    if result.jammer is not None:
        row["jammer_x"], row["jammer_y"] = result.jammer.tolist()
    if result.integrity:
        row["usable"] = int(result.integrity.usable)
        row |= {key: getattr(result.integrity, key) for key in LEVELS}
    if activation:
        row["bait"] = join_names(activation.bait)
        row["unavailable"] = join_names(activation.unavailable)
        row["reduced_protection"] = int(activation.reduced_protection)
        row["decision_seconds"] = f"{activation.decision_seconds:.6f}"
    if result.certificate:
        row |= {key: getattr(result.certificate, key) for key in (*CERTIFIED, "reason")}
    return row
