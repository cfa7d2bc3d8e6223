"""The baseline that gives every element its turn."""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective


def select(objective: Objective, budget: Budget) -> Selection:
    turns = range(budget.next_in_turn, budget.next_in_turn + budget.alpha)
    return Selection(tuple(turn % objective.size for turn in turns))
