"""The least gain among the subsets of a selection: by enumeration, and by minimum-norm point."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.subsets import subsets


def least_gains(objective: Objective, chosen: Sequence[int]) -> Array:
    """Entry k is the least gain of any k of the chosen elements."""
    members = np.array(chosen, dtype=np.intp)
    counts = range(1, len(members) + 1)
    least = [objective.gains(members[subsets(len(members), count)]).min() for count in counts]
    return np.array([0.0, *least])


def minimum_norm_base(objective: Objective, chosen: Sequence[int]) -> Array:
    """The shortest vector in the base polytope of a submodular gain, by Wolfe's method.

    For every price λ, the elements whose entry is below λ minimise gain(S) − λ|S| (Fujishige).
    Each iterate is a base too, so a bound built on the result holds even if this stops early.
    """
    from scipy.optimize import nnls  # Slow to import, and only a large alpha comes here.

    members = np.array(chosen, dtype=np.intp)
    point = _vertex(objective, members, np.zeros(len(members)))
    corral = point[:, None]
    for _ in range(20 * len(members)):
        vertex = _vertex(objective, members, point)
        if point @ (point - vertex) <= 1e-10 * (point @ point):
            break
        corral = np.column_stack([corral, vertex])
        # The least-squares weights for [corral; 1] w = [0; 1], scaled to sum to 1, give the
        # shortest point of the corral's convex hull.
        system = np.vstack([corral / np.linalg.norm(point), np.ones(corral.shape[1])])
        try:
            weights = nnls(system, np.eye(len(system))[-1])[0]
        except (RuntimeError, np.linalg.LinAlgError):
            break
        point, corral = corral @ weights / weights.sum(), corral[:, weights > 0]
    return point


def _vertex(objective: Objective, members: Array, direction: Array) -> Array:
    """The base of least inner product with `direction`: marginal gains in its ascending order."""
    order = np.argsort(direction, kind="stable")
    vertex = np.empty(len(members))
    running = objective.subset_gains(members[order], np.tri(len(members), dtype=bool))
    vertex[order] = np.diff(running, prepend=0.0)
    return vertex
