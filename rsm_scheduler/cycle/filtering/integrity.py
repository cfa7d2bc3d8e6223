"""Decides whether a vehicle may steer by the estimate. docs/steering.md has the rules."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.messages import SECOND, Integrity
from rsm_scheduler.cycle.prospects import Prospect
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.motion import DoubleIntegrator
from rsm_scheduler.estimation.sensors.base import Sensor

# A sensor still measures for so many seconds after its last sample, or periods if that is longer.
COASTING_SECONDS, COASTING_PERIODS = 1.0, 2.5
# A direction is unmeasured if its dilution of precision is above this.
LARGEST_DILUTION = 100.0
# A dispute matters if its other side is beyond so many metres, and beyond so many sigma.
FAR_METRES, FAR_SIGMA = 1.0, 3.0

NOT_FOUND = "the position is not found"
COASTING = "no sensor measures the position or the velocity"
UNMEASURED = "too few sensors deliver to measure every direction"


class Coverage(NamedTuple):
    """The directions that one sample has measured, of the position or of the velocity."""

    time: int
    sensor: Sensor
    gradients: Array  # (rows, axes)

    @classmethod
    def of(cls, reading: Reading, state: Array) -> "Coverage":
        """In units of its steepest, so an axis that it gives a huge variance counts for nothing."""
        rows = reading.whitener @ reading.spec.model.jacobian(state)
        gradients = rows.reshape(-1, len(state) // 2) / (np.abs(rows).max() or 1.0)
        return cls(reading.time, reading.spec.model, gradients)


def unmeasured_directions(coverages: Iterable[Coverage], axes: int) -> Array:
    """As orthonormal columns."""
    geometry = np.concatenate([np.zeros((1, axes)), *(it.gradients for it in coverages)])
    strengths, directions = np.linalg.eigh(geometry.T @ geometry)
    return np.asarray(directions[:, strengths < LARGEST_DILUTION**-2])


@dataclass(frozen=True, eq=False)
class Solution:
    """What a filter says of itself at the end of a cycle."""

    belief: Belief  # if its own side of any dispute is right
    is_found: bool
    coverage: Mapping[str, Coverage]  # of each trusted sensor's last sample that was no outlier
    dispute: str
    separation: float  # metres, to where the other side of that dispute puts the vehicle
    jumps: int  # changes whenever the estimate is replaced by another


class IntegrityMonitor:
    def __init__(self, motion: DoubleIntegrator) -> None:
        self.integrity = Integrity(0, 0, usable=False, reason=NOT_FOUND)
        self._axes, self._period = motion.dimensions, motion.period
        self._jumps: int | None = None  # when it was last usable

    def judge(
        self, time: int, cycle: int, solution: Solution, prospects: Mapping[str, Prospect]
    ) -> None:
        reason, resets = self._objection(time, solution, prospects), self.integrity.resets
        if not reason:
            # After a pause, the estimate need not go on from where it was last steered by.
            goes_on = self.integrity.usable and solution.jumps == self._jumps
            resets += self._jumps is not None and not goes_on
            self._jumps = solution.jumps
        self.integrity = Integrity(time, cycle, not reason, reason, resets)

    def _objection(self, now: int, solution: Solution, prospects: Mapping[str, Prospect]) -> str:
        recent = [
            coverage
            for name, coverage in solution.coverage.items()
            if (now - coverage.time) / SECOND <= self._coasting_limit(prospects.get(name))
        ]
        if solution.coverage and not recent:
            return COASTING
        if recent and unmeasured_directions(recent, self._axes).size:
            return UNMEASURED
        if not (recent and solution.is_found):
            return NOT_FOUND
        std = np.sqrt(solution.belief.covariance.diagonal()[: self._axes].sum())
        return solution.dispute if solution.separation > max(FAR_METRES, FAR_SIGMA * std) else ""

    def _coasting_limit(self, prospect: Prospect | None) -> float:
        """In seconds from a sample's stamp, which is `age` old when it arrives."""
        period = 0.0 if prospect is None or isnan(prospect.period) else prospect.period
        limit = max(COASTING_SECONDS, COASTING_PERIODS * max(period, self._period))
        return limit + (prospect.age if prospect else 0.0)
