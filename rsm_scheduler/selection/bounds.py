"""The paper's bounds. Each is a share of the optimal value of the sequential game."""

from collections.abc import Callable, Sequence
from math import expm1

import numpy as np

from rsm_scheduler.selection.guarantee import lower_bound
from rsm_scheduler.selection.minimisation import least_gains, minimum_norm_base
from rsm_scheduler.selection.objective import Objective

MAX_ENUMERATED_ALPHA = 12
BISECTIONS = 40

# Given a price λ: the minimum of gain(S) − λ|S| over subsets S, and the size of a minimiser.
InnerMinimum = Callable[[float], tuple[float, int]]


def a_priori_bound(curvature: float, *, steps: int, submodular: bool) -> float:
    """Theorem 1, for RAM: the share of the game's optimal value that it is sure to reach.

    Args:
        curvature: Of f if it is submodular, and otherwise its total curvature.
        steps: How many the game has.
        submodular: Whether f is.
    """
    if not submodular:
        return (1 - curvature) ** (3 if steps == 1 else 5)
    return _greedy_share(curvature) * (1 - curvature) if steps == 1 else (1 - curvature) ** 4


def a_posteriori_bound(
    curvature: float, value: float, reference: float, *, step: int, submodular: bool
) -> float:
    """Theorem 2, for any policy; with a pre-failure value as `value`, its corollary.

    Args:
        curvature: Of f if it is submodular, and otherwise its total curvature.
        value: f of the survivors up to this step.
        reference: f of the sets M, which online greedy picks with alpha − beta elements a step
            from outside RAM's bait.
        step: Counted from 1.
        submodular: Whether f is.
    """
    if submodular:
        share = _greedy_share(curvature) if step == 1 else 1 / (1 + curvature)
    else:
        share = 1 - curvature
    if reference <= 0:
        return 1.0 if share > 0 else 0.0  # A positive share proves that the optimum is 0 too.
    return min(1.0, share * value / reference)


def pre_failure_gain(objective: Objective, chosen: Sequence[int], beta: int) -> float:
    """At most the gain that the worst removal leaves, by Algorithm 3.

    The paper returns the gain of the penalised minimiser. Adding λ(|B̂| − beta) to it gives the
    Lagrangian dual, which is never smaller and is a bound at every λ.
    """
    survivors = len(chosen) - beta
    if beta == 0 or survivors == 0:
        return objective.gain(chosen[:survivors])
    if len(chosen) <= MAX_ENUMERATED_ALPHA:
        inner = _by_enumeration(objective, chosen)
    elif objective.submodular:
        inner = _by_minimum_norm(objective, chosen)
    else:
        # No polynomial method finds this minimum exactly, and an inexact one is no bound.
        return lower_bound(objective, chosen, beta)

    # At a price above the whole gain, no removal pays.
    low, high, best = 0.0, 2 * objective.gain(chosen), 0.0
    for _ in range(BISECTIONS):
        price = (low + high) / 2
        minimum, kept = inner(price)
        best = max(best, minimum + price * survivors)
        low, high = (low, price) if kept > survivors else (price, high)
    return best


def _by_enumeration(objective: Objective, chosen: Sequence[int]) -> InnerMinimum:
    least = least_gains(objective, chosen).tolist()
    return lambda price: min((gain - price * kept, kept) for kept, gain in enumerate(least))


def _by_minimum_norm(objective: Objective, chosen: Sequence[int]) -> InnerMinimum:
    base = minimum_norm_base(objective, chosen)
    return lambda price: (float(np.minimum(base - price, 0).sum()), int((base < price).sum()))


def _greedy_share(curvature: float) -> float:
    return -expm1(-curvature) / curvature if curvature > 0 else 1.0
