"""The online greedy algorithm (the paper's Algorithm 2), which plans for no failures."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best


def pick_greedily(objective: Objective, count: int, excluded: Sequence[int] = ()) -> list[int]:
    """Add the element of largest gain, `count` times. Excluded elements play no part."""
    picks: list[int] = []
    marginals = objective.marginals()
    while len(picks) < count:
        if picks:
            marginals.add(picks[-1])
        scores = marginals.scores()
        scores.put([*excluded, *picks], -np.inf)
        picks.append(first_best(scores))
    return picks


def select(objective: Objective, budget: Budget) -> Selection:
    return Selection(tuple(pick_greedily(objective, budget.alpha)))
