"""What sets of sensors are worth if they stay on, for deciding which to warm up.

One cycle's choice favours whatever was not measured in the last, so it changes all the time. This
judges from a covariance that has coasted, at the place where the vehicle will be.
"""

from collections.abc import Collection
from math import isnan

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.planning.field import Field
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.objectives.position_spread import PositionSpread, worst_position_variance
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.selection.budget import Budget, Effort
from rsm_scheduler.selection.policies import POLICIES

EFFORT = 20_000
LONGEST_COAST = 2.0  # seconds
LEAST_ANSWER_RATE = 0.05


class Outlook:
    def __init__(
        self,
        field: Field,
        rows: SensorRows,
        predicted: Array,
        motion: DoubleIntegrator,
        seconds: float,
        budget: Budget,
        policy: str,
    ) -> None:
        """`rows` are the field's, as they will be in so many `seconds`."""
        ahead = motion.transition(seconds := min(seconds, LONGEST_COAST))
        self._covariance = ahead @ predicted @ ahead.T + motion.noise(seconds)
        rates = [_samples_per_cycle(it, motion.period) for it in field.prospects.values()]
        self._rows, self._field, self._motion = (
            rows.scaled(np.array(rates)),
            field,
            motion.per_cycle,
        )
        self._all = PositionSpread(self._rows, self._covariance, self._motion, 0)
        self.alpha, self._beta = budget.alpha, budget.beta
        self._policy = POLICIES["refined" if policy == "optimal" else policy]

    def best_among(self, names: Collection[str]) -> list[str]:
        elements = sorted(self._field.elements(names))
        rules, rows = self._field.rules.take(elements), self._rows.take(np.array(elements, np.intp))
        budget = Budget(
            min(self.alpha, len(elements)),
            min(self._beta, len(elements)),
            Effort(EFFORT),
            exposure=rules.exposure,
            capacity=rules.capacity or None,
            only_worst_case=True,
        )
        chosen = self._policy(
            PositionSpread(rows, self._covariance, self._motion, 0), budget
        ).chosen
        return [self._field.names[elements[element]] for element in chosen]

    def variance(self, names: Collection[str]) -> float:
        """Of the position, after the worst removal."""
        rows = np.eye(self._motion.position_size, self._motion.size)
        chosen, exposure = self._field.elements(names), self._field.rules.exposure
        return worst_position_variance(self._all, chosen, self._beta, rows, exposure)


def _samples_per_cycle(prospect: Prospect, cycle: float) -> float:
    """One that has never been tried is taken at its configuration's word."""
    rate = 1.0 if isnan(prospect.answer_rate) else max(prospect.answer_rate, LEAST_ANSWER_RATE)
    return rate * (1.0 if isnan(prospect.period) else cycle / prospect.period)
