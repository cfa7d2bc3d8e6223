"""The baseline that takes the nearest elements. Those that have no place come first."""

import numpy as np

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.objective import Objective


def select(objective: Objective, budget: Budget) -> Selection:
    distances = np.zeros(objective.size) if budget.distances is None else budget.distances
    capacity = budget.capacity or Capacity.unlimited(objective.size)
    order = np.argsort(distances, kind="stable").tolist()
    return Selection(tuple(capacity.filled((), order, budget.alpha)))
