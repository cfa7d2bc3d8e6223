"""The iterated extended Kalman filter's two steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import condition, square_root

MAX_ITERATIONS = 5
SETTLED = 0.1  # a step that changes no predicted reading by more than this many sigma


@dataclass(frozen=True, eq=False)
class Belief:
    state: Array  # (n,)
    covariance: Array  # (n, n)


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
