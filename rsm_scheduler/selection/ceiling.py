"""The most that any selection could guarantee: a sound upper bound with no curvature in it."""

import numpy as np

from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import optimal

MAX_EXACT_COST = 100_000


def best_possible(objective: Objective, alpha: int, beta: int) -> float:
    """At least the gain that the best selection guarantees."""
    if alpha == beta:
        return 0.0
    if optimal.search_cost(objective.size, alpha, beta) <= MAX_EXACT_COST:
        best = optimal.select(objective, Budget(alpha, beta))
        return objective.gain([element for element in best.chosen if element not in best.bait])
    ceiling = objective.ceiling(alpha, beta)
    if objective.submodular or alpha - beta == 1:
        # Survivors then gain at most the sum of their own gains, and the largest are removed.
        alone = np.sort(objective.gains(np.arange(objective.size)[:, None]))[::-1]
        ceiling = min(ceiling, float(alone[beta:alpha].sum()))
    return ceiling


def certified_ratio(guaranteed: float, best: float) -> float:
    """Where nothing can be guaranteed, every selection is the best."""
    return guaranteed / best if best > guaranteed else 1.0
