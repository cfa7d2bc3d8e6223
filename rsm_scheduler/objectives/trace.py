"""The sum of the Kalman filter's error traces over the window. A cycle adds trace(W(P − P⁺))."""

from functools import cached_property, lru_cache

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import identity, inverses
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.objectives.base import CovarianceObjective
from rsm_scheduler.objectives.relaxation import relaxed_ceiling


class Trace(CovarianceObjective):
    @property
    def price(self) -> Array:
        return future_weight(self.motion, self.cycles_left)

    @cached_property
    def unit_weight(self) -> Array:
        return np.asarray(self.weight(self.root))

    def precision_gains(self, precisions: Array, remaining: Array | None = None) -> Array:
        remaining = inverses(precisions) if remaining is None else remaining
        remaining = remaining.reshape(self.unit_weight.size, -1)
        return np.asarray(self.unit_weight.trace() - self.unit_weight.ravel() @ remaining)

    def step_scores(self, innovation: Array, weighted: Array | None) -> Array:
        assert weighted is not None
        if len(innovation) == 1:
            gains = np.maximum(innovation[0, 0], 1.0)
            return np.asarray(np.divide(weighted[0, 0], gains, out=gains))
        return np.asarray((inverses(innovation) * weighted).sum(axis=(0, 1)))

    def slopes(self, remaining: Array) -> Array:
        weighted = self.unit_weight @ remaining.reshape(len(remaining), -1)
        return np.asarray(np.einsum("iks,kjs->ijs", remaining, weighted.reshape(remaining.shape)))

    def covariance_gains(self, prior: Array, posterior: Array, logdet: Array | float) -> Array:
        removed = (prior - posterior).reshape(*posterior.shape[:-2], -1)
        return np.asarray(removed.dot(self.price.ravel()))

    def cost_increase(self, posterior: Array, gain: float, *, first: bool) -> float:
        return float(posterior.trace())

    def ceiling(self, alpha: int, beta: int) -> float:
        # Survivors with r rows in all can at best remove the error along r directions.
        rank = int(np.sort(self.rows.row_counts())[::-1][beta:alpha].sum())
        largest = np.linalg.eigvalsh(self.unit_weight)[::-1][:rank]
        return min(float(largest.sum()), relaxed_ceiling(self, alpha, beta))


@lru_cache(maxsize=256)
def future_weight(motion: LinearMotion, cycles_left: int) -> Array:
    """W = Σ (Fᵏ)ᵀFᵏ for k from 0 to `cycles_left`, by halving the sum."""
    if cycles_left == 0:
        return identity(motion.size)
    half = (cycles_left - 1) // 2
    power = np.linalg.matrix_power(motion.transition, half + 1)
    first_half = future_weight(motion, half)
    weight = first_half + power.T @ first_half @ power
    if cycles_left % 2 == 0:
        weight = identity(motion.size) + motion.transition.T @ weight @ motion.transition
    return np.asarray(weight)
