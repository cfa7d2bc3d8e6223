"""A run's folder: config.yaml, cycles.csv and summary.json, and perhaps a bag."""

import csv
import json
from collections import Counter
from math import isfinite, sqrt
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import yaml

from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.messages import CERTIFIED, SECOND, CycleResult, Names
from rsm_scheduler.errors import InputError

FORMAT_VERSION = 1
CONFIG_HEADING = "# The resolved configuration of this run, written by rsm_scheduler.\n"
RESULTS = ("summary.json", "cycles.csv", "report.html")
COLUMNS = (
    *("cycle", "time", "active", "failed", "x", "y", "z", "vx", "vy", "vz"),
    *("std_x", "std_y", "std_z", "true_x", "true_y", "true_z", "fix_x", "fix_y", "fix_z"),
    *("bait", "unavailable", "reduced_protection", "fallback", *CERTIFIED, "decision_seconds"),
)
# A spreadsheet takes a cell that starts with one of these for a formula, or drops the quote.
NOT_TEXT = ("=", "+", "-", "@", "'")


def join_names(names: Names) -> str:
    # Each name is guarded, since some locales split a line at its semicolons.
    return ";".join(f"'{name}" if name.startswith(NOT_TEXT) else name for name in names)


def split_names(cell: str) -> Names:
    return tuple(name.removeprefix("'") for name in cell.split(";") if name)


def prepare_folder(folder: Path, config: Config) -> None:
    """Make the folder and write the configuration. Earlier results there may be replaced."""
    target = folder / "config.yaml"
    if (folder / "bag").exists():
        raise InputError(f"{folder} holds a recording, which is never overwritten; use another out")
    is_ours = target.exists() and target.read_bytes().startswith(CONFIG_HEADING.encode())
    for path in (target, *(folder / name for name in RESULTS)):
        if path.exists() and (not is_ours or path.samefile(config.path)):
            raise InputError(f"{path} would be overwritten; use another out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        document = yaml.safe_dump(
            config.resolved, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
        )
        target.write_text(CONFIG_HEADING + document, encoding="utf-8")
        for stale in RESULTS:
            (folder / stale).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None


class RunLog:
    """Writes each cycle as it comes, and keeps only totals. With no folder, it only counts."""

    def __init__(self, config: Config, folder: Path | None) -> None:
        self.cycles = 0
        self._config = config
        self._folder = folder
        self._totals: dict[str, float] = Counter()  # type: ignore[assignment]
        self._counts: Counter[str] = Counter()
        self._last: CycleResult | None = None
        self._file: TextIO | None = None
        if folder:
            self._file = (folder / "cycles.csv").open(
                "w", newline="", encoding="utf-8", buffering=1
            )
            self._writer = csv.DictWriter(self._file, COLUMNS, lineterminator="\n")
            self._writer.writeheader()

    def add(self, result: CycleResult) -> None:
        self.cycles += 1
        self._last = result
        report, activation = result.report, result.activation
        dimensions = len(report.state) // 2
        self._counts["failures"] += len(report.failed)
        self._counts["fallback_cycles"] += report.fallback
        if result.true_position is not None:
            error = report.state[:dimensions] - result.true_position
            self._tally("squared_error", float(error @ error))
        if activation:
            self._tally("decision_seconds", activation.decision_seconds)
            self._counts["reduced_protection_cycles"] += activation.reduced_protection
            self._counts["deadline_cuts"] += activation.cut
            self._counts["escalations"] += activation.escalated
        if result.certificate:
            self._tally("certified_ratio", result.certificate.ratio)
            self._tally("worst_position_std", result.certificate.worst_position_std)
        if self._file:
            self._writer.writerow(_row(result))

    def close(self, findings: dict[str, Any] | None = None) -> dict[str, Any]:
        system = self._config.system
        summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "name": self._config.name,
            "cycles": self.cycles,
            "sensors": len(system.sensors),
            **{
                key: getattr(system, key)
                for key in ("policy", "alpha", "beta", "objective", "seed")
            },
            "attacker": self._config.attacker,
        }
        means = {key: total / self._counts[key] for key, total in self._totals.items()}
        if "squared_error" in means:
            summary["position_rmse"] = sqrt(means.pop("squared_error"))
            summary["cycles_with_truth"] = self._counts["squared_error"]
        summary |= {f"mean_{key}": mean for key, mean in means.items()}
        summary |= {key: count for key, count in self._counts.items() if key not in self._totals}
        if self._last:
            summary["final_position"] = self._last.report.state[: system.motion.dimensions].tolist()
        summary |= findings or {}
        if self._file and self._folder:
            self._file.close()
            (self._folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
        return summary

    def _tally(self, key: str, value: float) -> None:
        if isfinite(value):
            self._totals[key] += value
            self._counts[key] += 1


def _row(result: CycleResult) -> dict[str, Any]:
    report, activation = result.report, result.activation
    dimensions = len(report.state) // 2
    variances = report.covariance.reshape(2 * dimensions, -1).diagonal()[:dimensions]
    row: dict[str, Any] = {
        "cycle": report.cycle,
        "time": report.time / SECOND,
        "active": join_names(report.active),
        "failed": join_names(report.failed),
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
    if activation:
        row["bait"] = join_names(activation.bait)
        row["unavailable"] = join_names(activation.unavailable)
        row["reduced_protection"] = int(activation.reduced_protection)
        row["decision_seconds"] = f"{activation.decision_seconds:.6f}"
    if result.certificate:
        row |= {key: getattr(result.certificate, key) for key in CERTIFIED}
    return row
