"""What sets of sensors are worth if they stay on, for deciding which to warm up.

One cycle's choice favours whatever was not measured in the last, so it changes all the time. This
judges from a covariance that has coasted, at the places where the vehicle will be.
"""

from collections.abc import Collection, Sequence
from math import isnan
from statistics import fmean, median

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives.position_spread import PositionSpread, worst_position_variance
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.selection.budget import Budget, Effort
from rsm_scheduler.selection.policies import POLICIES

EFFORT = 8_000
LONGEST_COAST = 2.0  # seconds
LEAST_ANSWER_RATE = 0.05


class Outlook:
    def __init__(
        self,
        field: Field,
        rows: Sequence[SensorRows],
        predicted: Array,
        motion: DoubleIntegrator,
        seconds: float,
        budget: Budget,
        policy: str,
    ) -> None:
        """`rows` are the field's at several places ahead. The estimate coasts for `seconds`."""
        ahead = motion.transition(seconds := min(seconds, LONGEST_COAST))
        self._covariance = ahead @ predicted @ ahead.T + motion.noise(seconds)
        rates = _samples_per_cycle(field.prospects.values(), motion.period)
        self._field, self._motion = field, motion.per_cycle
        self._spreads = [
            PositionSpread(it.scaled(np.array(rates)), self._covariance, self._motion, 0)
            for it in rows
        ]
        self.alpha, self._beta = budget.alpha, budget.beta
        self._policy = POLICIES["refined" if policy == "optimal" else policy]

    def best_among(self, names: Collection[str]) -> list[str]:
        """The best of the sets that are best at one of the places."""
        choices = {tuple(self._best_at(it.rows, names)): None for it in self._spreads}
        return list(min(choices, key=self.variance))

    def _best_at(self, rows: SensorRows, names: Collection[str]) -> list[str]:
        elements = sorted(self._field.elements(names))
        rules, rows = self._field.rules.take(elements), rows.take(np.array(elements, np.intp))
        budget = Budget(
            min(self.alpha, len(elements)),
            min(self._beta, len(elements)),
            Effort(EFFORT),
            exposure=rules.exposure,
            capacity=rules.capacity or None,
            brief=True,
        )
        chosen = self._policy(
            PositionSpread(rows, self._covariance, self._motion, 0), budget
        ).chosen
        return [self._field.names[elements[element]] for element in sorted(chosen)]

    def variance(self, names: Collection[str]) -> float:
        """Of the position, after the worst removal, on average over the places."""
        rows = np.eye(self._motion.position_size, self._motion.size)
        chosen, exposure = self._field.elements(names), self._field.rules.exposure
        return fmean(
            worst_position_variance(it, chosen, self._beta, rows, exposure) for it in self._spreads
        )


def _samples_per_cycle(prospects: Collection[Prospect], cycle: float) -> list[float]:
    """One that is not known yet is taken to be as fast as the others, or it would get no try."""
    known = [cycle / it.period for it in prospects if not isnan(it.period)]
    usual = max(median(known or [1.0]), 1.0)
    return [
        (1.0 if isnan(it.answer_rate) else max(it.answer_rate, LEAST_ANSWER_RATE))
        * (usual if isnan(it.period) else cycle / it.period)
        for it in prospects
    ]
