"""The log-determinant of the window's batch error covariance. A cycle adds logdet(I + PJ)."""

from functools import reduce
from operator import mul

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import log_determinants, pivots
from rsm_scheduler.objectives.base import CovarianceObjective
from rsm_scheduler.objectives.relaxation import relaxed_ceiling


class LogDet(CovarianceObjective):
    submodular = True

    def precision_gains(self, precisions: Array, remaining: Array | None = None) -> Array:
        return log_determinants(precisions)

    def step_scores(self, innovation: Array, weighted: Array | None) -> Array:
        return np.asarray(reduce(mul, pivots(innovation)))

    def gains_of(self, scores: Array) -> Array:
        return np.asarray(np.log(scores))

    def slopes(self, remaining: Array) -> Array:
        return remaining

    def covariance_gains(self, prior: Array, posterior: Array, logdet: Array | float) -> Array:
        return np.asarray(logdet)

    def cost_increase(self, posterior: Array, gain: float, *, first: bool) -> float:
        # Without measurements, the batch covariance has the determinant det(P₁) det(Q)ᵗ⁻¹.
        added = self.covariance if first else self.motion.process_noise
        return float(np.linalg.slogdet(added)[1]) - gain

    def ceiling(self, alpha: int, beta: int) -> float:
        return relaxed_ceiling(self, alpha, beta)
