"""The online greedy algorithm (the paper's Algorithm 2), which plans for no failures."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best


def pick_greedily(objective: Objective, count: int, excluded: Sequence[int] = ()) -> list[int]:
    """Add the element of largest gain, `count` times. Excluded elements play no part."""
    marginals = objective.marginals()
    barred = np.array([*excluded, *[0] * count], dtype=np.intp)  # The picks fill the zeros.
    for known in range(len(excluded), len(barred)):
        scores = marginals.scores()
        scores[barred[:known]] = -np.inf
        barred[known] = pick = first_best(scores)
        if known + 1 < len(barred):
            marginals.add(pick)
    return list(barred[len(excluded) :].tolist())


def select(objective: Objective, budget: Budget) -> Selection:
    return Selection(tuple(pick_greedily(objective, budget.alpha)))
