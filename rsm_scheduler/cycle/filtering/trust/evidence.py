"""Weighs the explanations for samples that do not fit the estimate.

Beside the estimate run filters that each assume one thing: that the vehicle manoeuvres harder than
configured, or that one sensor is wrong. The latter are the shadows, and each leaves its sensor out.
A precise liar drags the estimate along and makes all others look wrong, but not in its own shadow.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import exp
from operator import add, mul
from typing import NamedTuple

import numpy as np

from rsm_scheduler.cycle.filtering.copying import shallow_copy
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.estimation.filter_bank import Innovation

# The bank holds the estimate, then a filter with each of these factors on the motion's noise, then
# the shadows.
ESTIMATE = 0
AGILITIES = (30.0, 1000.0)
# But no vehicle's speed wanders faster than this, in m²/s³, and more would let liars through.
LARGEST_ACCELERATION_NOISE = 150.0
FIRST_SHADOW = 1 + len(AGILITIES)
# Any filter that is vague enough fits everything, so a manoeuvre must win by these odds, and by
# this share of the misfit that the best wrong sensor would explain.
MANOEUVRE_LOG_ODDS, MANOEUVRE_SHARE = 12.0, 1 / 6

MEMORY_SAMPLES, MEMORY_SECONDS = 20, 20.0
# Surprise beyond this, for each row and sample, is misfit. It is 1 for a healthy sensor.
TOLERATED = 1.5
# An explanation must remove this much misfit, and this much more than a rival does.
CONVINCING, MARGIN = 40.0, 15.0
# Real errors wander slowly, so up to this mean surprise for each row no sensor need be wrong.
GROSS, LEAST_ROWS = 5.0, 10


class _Misfit(NamedTuple):
    """Of one sensor's recent samples, under each filter."""

    time: int
    sums: list[float]
    rows: float  # summed over those samples


@dataclass(frozen=True)
class Finding:
    agile_filter: int | None = None  # its place in the bank, if the vehicle has manoeuvred
    is_calm: bool = False  # everything fits
    candidates: tuple[str, ...] = ()  # one of them is wrong; the likeliest comes first
    others_fit_better: bool = False  # without that one
    is_gross: bool = False


class Evidence:
    def __init__(self) -> None:
        self.manoeuvre_odds = [0.0] * len(AGILITIES)  # logarithms
        self._misfits: dict[str, _Misfit] = {}

    def copy(self) -> "Evidence":
        twin = shallow_copy(self)
        twin._misfits = dict(self._misfits)
        return twin

    def add(self, name: str, time: int, innovation: Innovation, limit: float) -> None:
        surprises = [limit if it > limit else it for it in innovation.surprises]
        own, *costs = map(add, surprises[:FIRST_SHADOW], innovation.log_spreads)
        self.manoeuvre_odds = [
            max(odds + (own - cost) / 2, 0.0)
            for odds, cost in zip(self.manoeuvre_odds, costs, strict=True)
        ]
        rows = innovation.measurement.residual.shape[1]
        before = self._misfits.get(name) or _Misfit(time, [0.0] * len(surprises), 0.0)
        kept, tolerated = (1 - 1 / MEMORY_SAMPLES) * _fading(time - before.time), TOLERATED * rows
        sums = [
            new - tolerated + kept * old for new, old in zip(surprises, before.sums, strict=True)
        ]
        # Good behaviour earns no credit, or a fault would have to use that up first.
        sums = [it if it > 0 else 0.0 for it in sums]
        self._misfits[name] = _Misfit(time, sums, rows + kept * before.rows)

    def follow_copy(self, source: int, targets: list[int] | slice) -> None:
        """Those filters have become copies of the source."""
        for name, misfit in self._misfits.items():
            sums = np.array(misfit.sums)
            sums[targets] = sums[source]
            self._misfits[name] = _Misfit(misfit.time, sums.tolist(), misfit.rows)

    def forget(self, names: Collection[str]) -> None:
        self._misfits = {name: it for name, it in self._misfits.items() if name not in names}

    def astray(self, shadows: Mapping[str, int]) -> list[str]:
        """The sensors whose shadows fit the others much worse than the estimate does."""
        totals = list(map(sum, zip(*(it.sums for it in self._misfits.values()), strict=True)))
        if max(totals, default=0) < CONVINCING:
            return []
        own = {n: self._misfits[n].sums[at] for n, at in shadows.items() if n in self._misfits}
        return [
            n for n, it in own.items() if totals[shadows[n]] - it > totals[ESTIMATE] + CONVINCING
        ]

    def weigh(self, time: int, shadows: Mapping[str, int]) -> Finding:
        self.forget([n for n, it in self._misfits.items() if _fading(time - it.time) < 0.01])
        names, misfits = list(self._misfits), self._misfits.values()
        fadings = [_fading(time - each.time) for each in misfits]
        total, *agile_totals = (
            sum(map(mul, fadings, [each.sums[at] for each in misfits]))
            for at in range(FIRST_SHADOW)
        )
        # In a manoeuvre all sensors agree with each other, so all fit the agile filter.
        fitting_odds = [
            it * (misfit < MARGIN)
            for it, misfit in zip(self.manoeuvre_odds, agile_totals, strict=True)
        ]
        odds = max(fitting_odds)
        agile_filter = 1 + fitting_odds.index(odds)
        if total < CONVINCING:
            return Finding(agile_filter if odds > MANOEUVRE_LOG_ODDS else None, total < MARGIN)

        # Row i: how much of each sensor's misfit goes if sensor i is taken to be wrong.
        fading = np.array(fadings)
        table = np.array([each.sums for each in misfits]) * fading[:, None]
        explained = table[:, ESTIMATE] - table[:, [shadows.get(n, ESTIMATE) for n in names]].T
        np.fill_diagonal(explained, table[:, ESTIMATE])
        gains = explained.sum(axis=1)
        best = int(gains.argmax())
        if odds > MANOEUVRE_SHARE * gains[best] or gains[best] < CONVINCING:
            return Finding(agile_filter if odds > MANOEUVRE_LOG_ODDS else None)

        # Sensors that are wrong at once explain different misfit, and rivals the same.
        shared = np.minimum(explained, explained[best]).clip(min=0).sum(axis=1)
        rivals = np.minimum(shared, gains) >= gains[best] - MARGIN
        mean_misfits = table[:, ESTIMATE] / (fading * [max(it.rows, LEAST_ROWS) for it in misfits])
        return Finding(
            candidates=tuple(names[row] for row in np.argsort(-gains) if rivals[row]),
            others_fit_better=bool(gains[best] - explained[best, best] > MARGIN),
            is_gross=bool(mean_misfits.max() + TOLERATED > GROSS),
        )


def _fading(nanoseconds: int) -> float:
    return exp(-max(nanoseconds, 0) / SECOND / MEMORY_SECONDS)
