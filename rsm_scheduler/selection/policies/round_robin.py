"""The baseline that gives every element its turn."""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective


def select(objective: Objective, budget: Budget) -> Selection:
    # Under limits it stops at the first that must wait, so that none is passed over for ever.
    chosen: list[int] = []
    for turn in range(budget.next_in_turn, budget.next_in_turn + objective.size):
        element, capacity = turn % objective.size, budget.capacity
        if capacity and not capacity.allows([element]):
            continue
        if len(chosen) == budget.alpha or (capacity and not capacity.allows([*chosen, element])):
            break
        chosen.append(element)
    return Selection(tuple(chosen))
