"""The baseline that chooses blindly."""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective


def select(objective: Objective, budget: Budget) -> Selection:
    if budget.capacity:
        order = budget.generator().permutation(objective.size).tolist()
        return Selection(tuple(sorted(budget.capacity.filled((), order, budget.alpha))))
    chosen = budget.generator().choice(objective.size, budget.alpha, replace=False)
    return Selection(tuple(sorted(chosen.tolist())))
