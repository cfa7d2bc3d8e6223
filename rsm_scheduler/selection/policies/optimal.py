"""The exact max-min selection of one cycle."""

from functools import lru_cache
from math import comb

import numpy as np

from rsm_scheduler.arrays import Indices
from rsm_scheduler.errors import InputError
from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import ram
from rsm_scheduler.selection.ranking import first_best
from rsm_scheduler.selection.subsets import enumeration_cost, row_numbers, subsets

MAX_COST = 2_000_000


def search_cost(size: int, alpha: int, beta: int) -> int:
    """One evaluation per set of survivors, and one look-up per selection and removal."""
    if alpha == beta:
        return 0
    return enumeration_cost(size, alpha - beta) + enumeration_cost(size, alpha) * comb(alpha, beta)


def check_size(size: int, alpha: int, beta: int) -> None:
    if search_cost(size, alpha, beta) > MAX_COST:
        raise InputError(
            f"policy 'optimal' is limited to {MAX_COST:,} pairs of a selection and a removal, and "
            f"alpha {alpha} with beta {beta} among {size} has more; use 'refined' instead"
        )


def select(objective: Objective, budget: Budget) -> Selection:
    if budget.survivors == 0:
        return ram.select(objective, budget)  # Every selection guarantees nothing.
    check_size(objective.size, budget.alpha, budget.beta)
    gains = objective.gains(subsets(objective.size, budget.survivors))
    outcomes = gains[_survivor_rows(objective.size, budget.alpha, budget.survivors)]
    best = first_best(outcomes.min(axis=1))
    chosen = subsets(objective.size, budget.alpha)[best]
    kept = subsets(budget.alpha, budget.survivors)[outcomes[best].argmin()]
    return Selection(tuple(chosen.tolist()), bait=tuple(np.delete(chosen, kept).tolist()))


@lru_cache(maxsize=8)
def _survivor_rows(size: int, alpha: int, survivors: int) -> Indices:
    """For each selection and removal, the survivors' row in `subsets(size, survivors)`."""
    selections = subsets(size, alpha).astype(np.int32)
    return row_numbers(size, selections[:, subsets(alpha, survivors)])
