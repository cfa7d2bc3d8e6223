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
    marginals = objective.marginals()
    barred = np.array([*excluded, *[0] * count], dtype=np.intp)  # The picks fill the zeros.
    for known in range(len(excluded), len(barred)):
        scores = marginals.scores()
        scores[barred[:known]] = -np.inf
        if capacity:
            if not (fits := capacity.admits(barred[:known].tolist())).any():
                return list(barred[len(excluded) : known].tolist())
            scores[~fits] = -np.inf
        barred[known] = pick = first_best(scores)
        if known + 1 < len(barred):
            marginals.add(pick)
    return list(barred[len(excluded) :].tolist())


def select(objective: Objective, budget: Budget) -> Selection:
    return Selection(tuple(pick_greedily(objective, budget.alpha, capacity=budget.capacity)))
