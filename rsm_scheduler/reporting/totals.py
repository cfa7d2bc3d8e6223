"""A run's means and counts. Nothing here grows with its length."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import inf, isfinite, isnan, nan, sqrt
from typing import Any

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import Certificate, CycleResult, Integrity
from rsm_scheduler.cycle.navigation.disputes import disputed_in
from rsm_scheduler.cycle.system import System

# Range and bearing are linearised anew as they are fused, which moves the std a little.
CERTIFICATE_TOLERANCE = 1.02
MAX_REASONS = 20
COUNTS = (
    *("failures", "fallback_cycles", "reduced_protection_cycles", "deadline_cuts", "escalations"),
    *("cycles_without_guarantee", "cycles_without_certificate", "disputed_cycles"),
)


def is_within_3_sigma(error: Array, std: Array) -> Array:
    """On every axis, which is the last."""
    return np.asarray((np.abs(error) <= 3 * std).all(axis=-1))


def _squared_lengths(vectors: Array) -> Array:
    return np.asarray(vectors[:, None] @ vectors[..., None]).ravel()


class Totals:
    def __init__(self, system: System) -> None:
        self._system, self._axes = system, system.motion.dimensions
        self._energy = self._accuracy = 0.0
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._terms: defaultdict[str, int] = defaultdict(int)
        self._counts = dict.fromkeys(COUNTS, 0)
        self._reasons: Counter[str] = Counter()
        self._last_refusal = ""
        self._imu_problems: Counter[str] = Counter()
        self._objections: Counter[str] = Counter()
        self._disputed: Counter[str] = Counter()  # each name's cycles
        self._last: CycleResult | None = None
        self._std = 0.0
        self._peak_stds: dict[int, float] = {}  # in cycles 1, 2 to 3, 4 to 7 …

    def add(self, block: Sequence[CycleResult]) -> None:
        axes, unknown = self._axes, np.full(self._axes, nan)
        truths = np.array(
            [unknown if it.true_position is None else it.true_position for it in block]
        )
        errors = np.array([it.report.state for it in block])[:, :axes] - truths
        covariances = np.array([it.report.covariance.ravel() for it in block])
        variances = covariances[:, :: 2 * axes + 1][:, :axes]
        squares = _squared_lengths(errors), _squared_lengths(errors[:, :2])
        columns = variances.sum(axis=1), *squares, is_within_3_sigma(errors, np.sqrt(variances))
        for cycle in zip(block, *(it.tolist() for it in columns), strict=True):
            self._add_cycle(*cycle)

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {key: self._sums[key] / n for key, n in self._terms.items()}
        if "position_rmse" in figures:
            figures |= {key: sqrt(figures[key]) for key in ("position_rmse", "horizontal_rmse")}
            figures["cycles_with_truth"] = self._terms["position_rmse"]
        if self._reasons:
            figures.setdefault("mean_certified_ratio", 0.0)
        figures |= self._counts | {"reasons": dict(self._reasons.most_common())}
        figures["energy"] = self._energy
        if self._accuracy:
            figures["accuracy"] = self._accuracy
        if self._last_refusal:
            figures["last_without_certificate"] = self._last_refusal
        if self._imu_problems:
            figures["cycles_without_imu"] = dict(self._imu_problems.most_common(MAX_REASONS))
        if self._disputed:
            figures["disputed"] = dict(self._disputed.most_common())
        if self._objections:
            figures["unusable_cycles"] = dict(self._objections.most_common(MAX_REASONS))
        if self._last and self._last.integrity and "usable" not in figures:
            figures |= {"usable": 0.0, "never_usable": self._last.integrity.reason}
        if self._last:
            figures["final_position"] = self._last.report.state[: self._axes].tolist()
            figures["final_position_std"] = self._std
            figures["earlier_position_std"] = self._peak_stds.get(len(self._peak_stds) - 2, 0.0)
        return figures

    def _add_cycle(
        self,
        result: CycleResult,
        variance: float,
        square: float,
        horizontal: float,
        is_within: bool,
    ) -> None:
        """`square` and `horizontal` are squared errors."""
        report, activation, counts = result.report, result.activation, self._counts
        self._std = sqrt(variance)
        self._average("mean_position_std", self._std)
        stretch = self._terms.get("mean_position_std", 0).bit_length()
        self._peak_stds[stretch] = max(self._std, self._peak_stds.get(stretch, 0.0))
        self._energy += self._system.cost_of(report.active)
        self._average("mean_active_sensors", len(report.active))
        counts["failures"] += len(report.failed)
        counts["fallback_cycles"] += report.fallback
        if report.imu_problem:
            self._imu_problems[report.imu_problem] += 1
        if names := disputed_in(report.problem):
            counts["disputed_cycles"] += 1
            self._disputed.update(
                it for it in names if it in self._disputed or len(self._disputed) < MAX_REASONS
            )
        level = result.integrity.horizontal_protection_level if result.integrity else inf
        self._average("protected", isfinite(level))
        self._average("mean_protection_level", level)
        if result.true_position is not None:
            self._average("position_rmse", square)
            self._average("horizontal_rmse", horizontal)
            self._average("within_3_sigma", is_within)
            if isfinite(level):
                self._average("within_protection_level", horizontal <= level**2)
        if activation:
            self._average("mean_decision_seconds", activation.decision_seconds)
            counted = self._last.report.failed if self._last else ()  # Both tell of that cycle.
            counts["failures"] += len(set(activation.reported_failed).difference(counted))
            if accuracy := (self._last or result).report.accuracy:
                self._accuracy = accuracy
                self._average("accuracy_met", not activation.reduced_protection)
            else:
                counts["reduced_protection_cycles"] += activation.reduced_protection
            counts["deadline_cuts"] += activation.cut
            counts["escalations"] += activation.escalated
        if result.integrity:
            self._add_integrity(result.integrity)
        if result.certificate:
            self._add_certificate(result.certificate)
        self._last = result

    def _add_integrity(self, integrity: Integrity) -> None:
        """The search for the first fix does not count."""
        if integrity.usable or "usable" in self._terms:
            self._average("usable", integrity.usable)
            if not integrity.usable:
                self._objections[integrity.reason] += 1

    def _add_certificate(self, certificate: Certificate) -> None:
        worst, reason = certificate.worst_position_std, certificate.reason
        if isnan(worst):
            self._counts["cycles_without_certificate"] += 1
            self._last_refusal = reason
        else:
            self._average("mean_worst_position_std", worst)
            self._average("within_certificate", self._std <= CERTIFICATE_TOLERANCE * worst)
        if reason:
            self._counts["cycles_without_guarantee"] += 1
            known = reason in self._reasons or len(self._reasons) < MAX_REASONS
            self._reasons[reason if known else "other"] += 1
        if certificate.best_possible_gain > 0:  # Otherwise an older release's ratio is 1.
            self._average("mean_certified_ratio", certificate.ratio)

    def _average(self, key: str, value: float) -> None:
        if isfinite(value):
            self._sums[key] += value
            self._terms[key] += 1
