"""The extended Kalman filter's two steps."""

from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import condition, square_root
from rsm_scheduler.estimation.motion import DoubleIntegrator


@dataclass(frozen=True, eq=False)
class Belief:
    state: Array  # (n,)
    covariance: Array  # (n, n)


def predict(belief: Belief, motion: DoubleIntegrator, seconds: float, acceleration: Array) -> Belief:
    """Move on in time. An empty `acceleration` counts as zero."""
    transition = motion.transition(seconds)
    state = transition @ belief.state
    if len(acceleration):
        state += motion.control(seconds) @ acceleration
    covariance = transition @ belief.covariance @ transition.T + motion.noise(seconds)
    return Belief(state, (covariance + covariance.T) / 2)


def update(belief: Belief, rows: Array, residual: Array) -> Belief:
    """Fuse a whitened measurement: `rows` (m, n) and `residual` (m,) have unit noise.

    The square-root form cannot make the covariance indefinite.
    """
    root = condition(square_root(belief.covariance), rows)[0]
    state = belief.state + root @ ((rows @ root).T @ residual)  # x + P⁺ Hᵀ r
    return Belief(state, root @ root.T)


def surprise(belief: Belief, rows: Array, residual: Array) -> float:
    """The squared Mahalanobis distance of a whitened residual: rᵀ (H P Hᵀ + I)⁻¹ r."""
    spread = rows @ belief.covariance @ rows.T
    if len(residual) == 1:
        return float(residual[0] ** 2 / (1 + spread[0, 0]))
    variances, axes = np.linalg.eigh(spread)
    return float(((residual @ axes) ** 2 / (1 + np.maximum(variances, 0))).sum())
