"""The online greedy algorithm (the paper's Algorithm 2), which plans for no failures."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best


def pick_greedily(
    objective: Objective, count: int, excluded: Sequence[int] = (), capacity: Capacity | None = None
) -> list[int]:
    """Add the element of largest gain that still fits, up to `count` times.

    Excluded elements use up capacity, and play no other part.
    """
    if objective.shortcuts and not capacity:
        return objective.shortcuts.pick_greedily(count, excluded)
    picks: list[int] = []
    for _ in range(count):
        scores, taken = objective.marginal_scores(picks), [*excluded, *picks]
        scores[taken] = -np.inf
        if capacity:
            if not (fits := capacity.admits(taken)).any():
                break
            scores[~fits] = -np.inf
        picks.append(first_best(scores))
    return picks


def select(objective: Objective, budget: Budget) -> Selection:
    return Selection(tuple(pick_greedily(objective, budget.alpha, capacity=budget.capacity)))
