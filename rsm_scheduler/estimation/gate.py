"""An outlier gate that cannot lock good data out.

A gate that drops samples trusts the estimate over the world: once the estimate has drifted, it
drops the very samples that would correct it. This one gives a surprising sample less weight, and
never none (Huber's rule). If a sensor stays surprising and no other contradicts it, the estimate
is taken to be what is wrong.
"""

from dataclasses import dataclass
from functools import cache
from math import erfc, sqrt

import numpy as np
from scipy.special import chdtri

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.kalman import Belief

# A sensor can contradict a shift of the state if it sees this share of it, as a cosine.
LEAST_ALIGNMENT = 0.3


@dataclass(frozen=True)
class Gate:
    sigma: float = 4.0  # 0 turns the gate off
    patience: int = 10  # uncontradicted outliers in a row, before the estimate gives way

    def weight(self, surprise: float, rows: int) -> float:
        """The share of its information that a sample keeps."""
        threshold = _threshold(self.sigma, rows)
        return sqrt(threshold / surprise) if surprise > threshold else 1.0


@dataclass(frozen=True, eq=False)
class Dispute:
    """A sensor's outliers in a row."""

    state_before: Array
    outliers: int = 0
    shift: Array | float = 0.0  # the least change of the state that explains the last of them

    def continued(self, rows: Array, residual: Array) -> "Dispute":
        shift = np.linalg.lstsq(rows, residual, rcond=None)[0]
        return Dispute(self.state_before, self.outliers + 1, shift)

    def conceded(self, belief: Belief) -> Belief:
        """The belief, made unsure enough to follow the sensor."""
        # The outliers have tugged at the velocity too, and that must not outlast the jump.
        tug = belief.state - self.state_before
        tug[: len(tug) // 2] = 0
        doubt = np.outer(self.shift, self.shift) + np.diag(tug**2)
        return Belief(belief.state, belief.covariance + doubt)

    def is_contradicted_by(self, agreeing_rows: Array) -> bool:
        most = np.linalg.norm(agreeing_rows, axis=1) * np.linalg.norm(self.shift)
        return bool((np.abs(agreeing_rows.dot(self.shift)) > LEAST_ALIGNMENT * most).any())


@cache
def _threshold(sigma: float, rows: int) -> float:
    """The chi-squared value that is as rare as a normal one beyond `sigma`."""
    return float(chdtri(rows, erfc(sigma / sqrt(2))))
