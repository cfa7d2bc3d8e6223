"""The most that any selection could guarantee: a sound upper bound with no curvature in it."""

import numpy as np

from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.guarantee import guarantee
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import optimal

MAX_EXACT_COST, MAX_EXACT_BRANCHES = 100_000, 40


def best_possible(objective: Objective, budget: Budget) -> float:
    """At least the gain that the best selection guarantees."""
    alpha, beta = budget.alpha, budget.beta
    if not budget.is_plain:
        if optimal.search_cost(objective.size, budget) <= MAX_EXACT_BRANCHES * optimal.BRANCH_COST:
            best = optimal.select(objective, budget)
            if (proof := guarantee(objective, best.chosen, beta, budget.exposure)).exact:
                return proof.gain
        # No threat or limit makes it larger than under the counts that they imply.
        alpha = min(alpha, budget.capacity.most()) if budget.capacity else alpha
        beta += budget.exposure.least_taken() if budget.exposure else 0
    if alpha <= beta:
        return 0.0
    if optimal.table_cost(objective.size, alpha, beta) <= MAX_EXACT_COST:
        return objective.gain(optimal.best_and_survivors(objective, alpha, alpha - beta)[1])
    ceiling = objective.ceiling(alpha, beta)
    if objective.submodular or alpha - beta == 1:
        # Survivors then gain at most the sum of their own gains, and the largest are removed.
        alone = np.sort(objective.gains(np.arange(objective.size)[:, None]))[::-1]
        ceiling = min(ceiling, float(alone[beta:alpha].sum()))
    return ceiling


def certified_ratio(guaranteed: float, best: float) -> float:
    """Where nothing can be guaranteed, every selection is the best."""
    return guaranteed / best if best > guaranteed else 1.0
