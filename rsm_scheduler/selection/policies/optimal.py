"""The exact max-min selection of one cycle."""

from collections.abc import Iterator
from functools import lru_cache
from math import comb
from operator import itemgetter

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.errors import InputError
from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.guarantee import guarantee
from rsm_scheduler.selection.neighbours import score_neighbours, table_rows
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import ram
from rsm_scheduler.selection.ranking import first_best
from rsm_scheduler.selection.subsets import enumeration_cost, row_numbers, subsets

MAX_COST = 2_000_000
BRANCH_COST = 200  # what one partial selection counts for, where there is no shared table


def search_cost(size: int, budget: Budget) -> int:
    alpha, beta = budget.alpha, budget.beta
    if alpha == beta:
        return 0
    if budget.is_plain:
        return table_cost(size, alpha, beta)
    if not budget.capacity:
        return BRANCH_COST * comb(size, alpha - 1)
    counts = range(min(alpha, budget.capacity.most(), 25))
    return BRANCH_COST * sum(comb(size, count) for count in counts)


def table_cost(size: int, alpha: int, beta: int) -> int:
    """One evaluation per set of survivors, and one look-up per selection and removal."""
    return enumeration_cost(size, alpha - beta) + enumeration_cost(size, alpha) * comb(alpha, beta)


def check_size(size: int, budget: Budget) -> None:
    if search_cost(size, budget) > MAX_COST:
        limit = f"{MAX_COST:,} pairs of a selection and a removal"
        if not budget.is_plain:
            limit = f"{MAX_COST // BRANCH_COST:,} partial selections under a threat or limits"
        raise InputError(
            f"policy 'optimal' is limited to {limit}, and alpha {budget.alpha} with beta "
            f"{budget.beta} among {size} has more; use 'refined' instead"
        )


def select(objective: Objective, budget: Budget) -> Selection:
    if budget.survivors == 0:
        return ram.select(objective, budget)  # Every selection guarantees nothing.
    check_size(objective.size, budget)
    if budget.is_plain:
        return _by_survivors(objective, budget)
    best = max(_full_selections(objective, budget, []), key=itemgetter(0), default=(0.0, []))[1]
    return Selection(tuple(best), guarantee(objective, best, budget.beta, budget.exposure).removed)


def _full_selections(
    objective: Objective, budget: Budget, start: list[int]
) -> Iterator[tuple[float, list[int]]]:
    """Those that go on from `start` in ascending order until nothing fits, and their gains."""
    capacity = budget.capacity or Capacity.unlimited(objective.size)
    last = objective.size if capacity else objective.size - budget.alpha + len(start) + 1
    first, finishers = start[-1] + 1 if start else 0, []
    for element in (first + np.flatnonzero(capacity.admits(start)[first:last])).tolist():
        longer = [*start, element]
        if len(longer) == budget.alpha or not capacity.admits(longer).any():
            finishers.append(element)
        else:
            yield from _full_selections(objective, budget, longer)
    members, newcomers = np.array(start, dtype=np.intp), np.array(finishers, dtype=np.intp)
    if len(finishers) > 1 and table_rows(budget, start):
        least = score_neighbours(objective, budget, members, newcomers, swapping=False).least[0]
        finishers = [finishers[first_best(least)]]
    for chosen in ([*start, element] for element in finishers):
        yield guarantee(objective, chosen, budget.beta, budget.exposure).gain, chosen


def _by_survivors(objective: Objective, budget: Budget) -> Selection:
    chosen, survivors = best_and_survivors(objective, budget.alpha, budget.survivors)
    return Selection(tuple(chosen), bait=tuple(it for it in chosen if it not in survivors))


def best_and_survivors(
    objective: Objective, alpha: int, survivors: int
) -> tuple[list[int], list[int]]:
    """The best selection under single failures, and what its worst removal leaves."""
    gains = outcomes(objective, alpha, survivors)
    best = first_best(np.minimum.reduce(gains))
    chosen = subsets(objective.size, alpha)[best]
    return chosen.tolist(), chosen[subsets(alpha, survivors)[gains[:, best].argmin()]].tolist()


def outcomes(objective: Objective, alpha: int, survivors: int) -> Array:
    """The gain after each removal, for each of `subsets(size, alpha)`: (removals, selections).

    With single failures alone, all selections share one table of their survivors.
    """
    gains = objective.gains(subsets(objective.size, survivors))
    return np.asarray(gains.take(_survivor_rows(objective.size, alpha, survivors)))


@lru_cache(maxsize=32)
def _survivor_rows(size: int, alpha: int, survivors: int) -> Indices:
    """For each removal and selection, the survivors' row in `subsets(size, survivors)`."""
    selections = subsets(size, alpha).astype(np.int32)
    return np.ascontiguousarray(row_numbers(size, selections[:, subsets(alpha, survivors)]).T)
