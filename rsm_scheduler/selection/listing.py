"""What `refined` searches for, found exactly where the selections are few enough to list."""

from functools import lru_cache

import numpy as np

from rsm_scheduler.arrays import Indices
from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.guarantee import guarantee
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import greedy, optimal, ram
from rsm_scheduler.selection.ranking import MARGIN, first_best
from rsm_scheduler.selection.search import nearly_best
from rsm_scheduler.selection.subsets import subset_masks, subsets

MAX_COST = 20_000  # Up to here, the whole table takes less time than a search.


def select(objective: Objective, budget: Budget, forced: tuple[int, ...] = ()) -> Selection | None:
    """None if it does not apply, or if the effort does not allow it.

    The budget must have no exposure, and no capacity but that which keeps room for the `forced`.
    """
    size, alpha, beta, effort = objective.size, budget.alpha, budget.beta, budget.effort
    cost = optimal.table_cost(size, alpha, beta)
    if not beta < alpha < size or cost > min(MAX_COST, effort.left) or not effort.allows(cost):
        return None
    selections = subsets(size, alpha)
    worst = np.minimum.reduce(optimal.outcomes(objective, alpha, budget.survivors))
    if forced:
        allowed = _including(size, alpha, forced)
        selections, worst = selections.take(allowed, axis=0), worst[allowed]

    def calmest(floor: float) -> int:
        """The best when nothing fails, of those that guarantee that much."""
        near = (~(worst < floor - MARGIN * abs(floor))).nonzero()[0]
        if len(near) == 1:
            return int(near[0])
        return int(near[first_best(objective.gains(selections.take(near, axis=0)))])

    best = worst.item(worst.argmax())
    pick = calmest(nearly_best(best, objective.total_gain()) if budget.at_peace and beta else best)
    for guess in (ram.select, greedy.select):  # As with a search, neither may guarantee more.
        if worst[pick] < best * (1 - MARGIN):
            floor = min(guarantee(objective, guess(objective, budget).chosen, beta).gain, best)
            pick = calmest(floor) if floor > worst[pick] else pick
    found = guarantee(objective, selections[pick].tolist(), beta)
    return Selection(found.chosen, bait=found.removed)


@lru_cache(maxsize=256)
def _including(size: int, alpha: int, forced: tuple[int, ...]) -> Indices:
    return np.flatnonzero(subset_masks(size, alpha)[:, list(forced)].all(axis=1))
