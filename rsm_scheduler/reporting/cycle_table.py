"""The rows of cycles.csv."""

from functools import lru_cache
from math import nan, sqrt
from operator import attrgetter

from rsm_scheduler.arrays import Array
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

_certified, _levels = attrgetter(*CERTIFIED), attrgetter(*LEVELS)


@lru_cache(256)
def join_names(names: Names) -> str:
    # Each name is guarded, since some locales split a line at its semicolons.
    return ";".join(f"'{name}" if name.startswith(NOT_TEXT) else name for name in names)


def split_names(cell: str) -> Names:
    return tuple(name.removeprefix("'") for name in cell.split(";") if name)


def row_of(result: CycleResult, cost: float) -> list[object]:
    """In the order of `COLUMNS`. What is not known is None."""
    report, activation = result.report, result.activation
    certificate, integrity = result.certificate, result.integrity
    state, axes = report.state.tolist(), len(report.state) // 2
    variances = report.covariance.ravel()[:: 2 * axes + 1].tolist()[:axes]
    return [
        report.cycle,
        report.time / SECOND,
        join_names(report.active),
        join_names(report.failed),
        *_xyz(state[:axes]),
        *_xyz(state[axes:]),
        *_xyz([sqrt(it) if it >= 0 else nan for it in variances]),
        *_xyz(_listed(result.true_position)),
        *_xyz(report.fix.tolist()),
        activation and join_names(activation.bait),
        activation and join_names(activation.unavailable),
        activation and int(activation.reduced_protection),
        int(report.fallback),
        *(_certified(certificate) if certificate else [None] * len(CERTIFIED)),
        activation and f"{activation.decision_seconds:.6f}",
        certificate and certificate.reason,
        join_names(report.suspects),
        cost,
        *([None, None] if result.jammer is None else result.jammer.tolist()),
        integrity and int(integrity.usable),
        *(_levels(integrity) if integrity else [None] * len(LEVELS)),
    ]


def _listed(vector: Array | None) -> list[float]:
    return [] if vector is None else list(vector.tolist())


def _xyz(vector: list[float]) -> list[float | None]:
    return [*vector, 0.0, None][:3] if vector else [None] * 3
