"""The baseline that chooses blindly."""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective


def select(objective: Objective, budget: Budget) -> Selection:
    chosen = budget.generator().choice(objective.size, budget.alpha, replace=False)
    return Selection(tuple(sorted(chosen.tolist())))
