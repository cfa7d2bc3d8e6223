"""The iterated extended Kalman filter's two steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import condition, square_root
from rsm_scheduler.estimation.motion import DoubleIntegrator

MAX_ITERATIONS = 5
SETTLED = 0.1  # a step that changes no predicted reading by more than this many sigma


@dataclass(frozen=True, eq=False)
class Belief:
    state: Array  # (n,)
    covariance: Array  # (n, n)


def predict(
    belief: Belief, motion: DoubleIntegrator, seconds: float, acceleration: Array
) -> Belief:
    """Move on in time. An empty `acceleration` counts as zero."""
    transition = motion.transition(seconds)
    state = transition @ belief.state
    if len(acceleration):
        state += motion.control(seconds) @ acceleration
    covariance = transition @ belief.covariance @ transition.T + motion.noise(seconds)
    return Belief(state, (covariance + covariance.T) / 2)


def update(
    belief: Belief, linearise: Callable[[Array], tuple[Array, Array]], linear: bool
) -> Belief:
    """Fuse measurements. `linearise` gives their whitened rows (m, n) and residual (m,) at a state.

    The square-root form cannot make the covariance indefinite. Nonlinear measurements are
    linearised again at the new estimate until it settles, which a poor first guess needs.
    """
    prior_root, state = square_root(belief.covariance), belief.state
    for _ in range(MAX_ITERATIONS):
        rows, residual = linearise(state)
        root = condition(prior_root, rows)[0]
        innovation = residual + rows @ (state - belief.state)
        previous, state = state, belief.state + root @ (innovation @ rows @ root)  # x + P⁺ Hᵀ r
        if linear or np.abs(rows @ (state - previous)).max() < SETTLED:
            break
    return Belief(state, root @ root.T)


def surprise(belief: Belief, rows: Array, residual: Array) -> float:
    """The squared Mahalanobis distance of a whitened residual: rᵀ (H P Hᵀ + I)⁻¹ r."""
    spread = rows @ belief.covariance @ rows.T
    if len(residual) == 1:
        return float(residual[0] ** 2 / (1 + spread[0, 0]))
    variances, axes = np.linalg.eigh(spread)
    return float(((residual @ axes) ** 2 / (1 + np.maximum(variances, 0))).sum())
