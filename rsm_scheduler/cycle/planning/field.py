"""The sensors that could be active in a cycle, as the filter's report describes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.planning.coupled_rows import CoupledRows
from rsm_scheduler.cycle.planning.lineup import Lineup
from rsm_scheduler.cycle.planning.outlook import Outlook
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.objectives.position_spread import PositionSpread
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.scheduling.candidates import Candidates
from rsm_scheduler.scheduling.rules import Rules

SHORTLIST = 24  # the most sensors that are tried in every place of a set


@dataclass(eq=False)
class Field:
    """Its arrays, rows and rules have every sensor of the lineup, candidate or not."""

    lineup: Lineup
    is_candidate: Mask
    outlook: Outlook
    rows: CoupledRows
    rules: Rules
    predicted: Belief
    motion: LinearMotion

    @cached_property
    def prospects(self) -> dict[str, Prospect]:
        """Of the candidates, for diagnostics."""
        return {self.lineup.names[it]: self.outlook.prospect(it) for it in self.where().tolist()}

    @cached_property
    def worth(self) -> Array:
        """The logarithm of the factor by which each alone would cut the position's variance."""
        rows, covariance = self.rows.own.scaled(self.outlook.samples), self.predicted.covariance
        gains = PositionSpread(rows, covariance, self.motion, 0).marginal_scores()
        variance = sum(covariance.diagonal().tolist()[: self.motion.position_size]) + 1e-12
        return np.asarray(-np.log1p(np.maximum(gains / -variance, 1e-9 - 1)))

    def where(self, condition: Array | None = None) -> Indices:
        """The numbers of the candidates for which that is not zero, or of all."""
        mask = self.is_candidate
        return (mask if condition is None else np.logical_and(mask, condition)).nonzero()[0]

    def candidate(self, name: str) -> int | None:
        """Its number, if it is one."""
        number = self.lineup.number.get(name)
        return number if number is not None and self.is_candidate[number] else None

    def among(self, numbers: Indices, rows: SensorRows | None = None) -> Candidates:
        """`rows` are theirs, if they have been weighed."""
        left_out = (~self.is_candidate).nonzero()[0].tolist()
        return Candidates(rows or self.rows.whole(numbers), numbers.tolist(), left_out)

    def filled(self, chosen: Iterable[str], queue: Iterable[str], count: int) -> list[str]:
        """With those of the queue that the limits allow, in its order, up to `count` in all."""
        numbers, names = self.lineup.numbers, self.lineup.names
        return [
            names[it] for it in self.rules.capacity.filled(numbers(chosen), numbers(queue), count)
        ]
