"""Starts from the best of three quick guesses, and swaps elements while the worst case improves."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rsm_scheduler.arrays import Indices
from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.guarantee import Guarantee, guarantee, guarantee_cost
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import ram
from rsm_scheduler.selection.policies.greedy import pick_greedily
from rsm_scheduler.selection.ranking import best_few, first_best
from rsm_scheduler.selection.subsets import enumeration_cost, row_numbers, subsets

# A swap must win by more than rounding, or equal elements would be swapped for ever.
MARGIN = 1e-9
# Scoring every swap at once takes a table of (survivor sets less one element) × (newcomers).
MAX_TABLE_ROWS = 2_000
MAX_TABLE_ENTRIES = 30_000
NEWCOMERS_PER_TRIAL = 3


def select(objective: Objective, budget: Budget) -> Selection:
    baseline = ram.select(objective, budget)
    cost = guarantee_cost(budget.alpha, budget.beta)
    if budget.survivors == 0 or budget.alpha == objective.size or not budget.effort.allows(cost):
        return baseline

    starts = [guarantee(objective, baseline.chosen, budget.beta)]
    for guess in _other_guesses(objective, budget):
        if all(set(guess) != set(start.chosen) for start in starts) and budget.effort.allows(cost):
            starts.append(guarantee(objective, guess, budget.beta))
    starts.sort(key=lambda start: -start.gain)

    # What effort the best start leaves goes to the others, which can end on a higher peak.
    visited: set[tuple[int, ...]] = set()
    peaks = [_climb(objective, budget, start, visited) for start in starts]
    best = peaks[first_best(np.array([peak.gain for peak in peaks]))]
    return Selection(best.chosen, bait=best.removed)


def _other_guesses(objective: Objective, budget: Budget) -> Iterator[list[int]]:
    # Ranking all elements counts as one evaluation, or a large problem would have no effort left.
    if budget.effort.allows(budget.survivors + 1):
        fresh_bait = best_few(objective.marginals().scores(), budget.beta)
        yield fresh_bait + pick_greedily(objective, budget.survivors, excluded=fresh_bait)
    if budget.effort.allows(budget.alpha):
        yield pick_greedily(objective, budget.alpha)


def _climb(
    objective: Objective, budget: Budget, current: Guarantee, visited: set[tuple[int, ...]]
) -> Guarantee:
    tabled = enumeration_cost(budget.alpha, budget.survivors - 1) <= MAX_TABLE_ROWS
    swap = _best_swap if current.exact and tabled else _first_better_swap
    start = current
    while current.chosen not in visited:
        visited.add(current.chosen)
        current = swap(objective, budget, current) or current
    if swap is _first_better_swap or current is start:
        return current
    # The table rounds differently, and the certificate must not come out below the start's.
    return _if_better(guarantee(objective, current.chosen, budget.beta), start) or start


def _best_swap(objective: Objective, budget: Budget, current: Guarantee) -> Guarantee | None:
    """Score every swap exactly. Only replacing one of the worst survivors can help."""
    alpha, survivors = budget.alpha, budget.survivors
    chosen = np.array(current.chosen)
    bases, kept = subsets(alpha, survivors - 1), subsets(alpha, survivors)
    newcomers = _newcomers(objective, budget, current, MAX_TABLE_ENTRIES // len(bases))
    if not budget.effort.allows(len(bases) * (alpha + len(newcomers))):
        return None
    table = objective.extended_gains(chosen[bases], np.concatenate([chosen, newcomers]))
    kept_gains = table[_base_rows(alpha, survivors), kept[:, -1]]
    newcomer_gains = table[:, alpha:]

    best = None
    for place in (current.chosen.index(element) for element in current.survivors):
        # After the swap, a set of survivors either holds the newcomer or was possible before.
        old_rows = _without(alpha, survivors, place)
        new_rows = _without(alpha, survivors - 1, place)
        to_beat = (best or current).gain * (1 + MARGIN)
        without_newcomer = kept_gains[old_rows].min(initial=np.inf)
        if without_newcomer <= to_beat:
            continue
        with_newcomer = newcomer_gains[new_rows].min(axis=0)
        column = first_best(with_newcomer)
        gain = float(min(with_newcomer[column], without_newcomer))
        if gain > to_beat:
            if with_newcomer[column] <= without_newcomer:
                base = bases[new_rows[newcomer_gains[new_rows, column].argmin()]]
                worst = [*base.tolist(), place]
            else:
                worst = kept[old_rows[kept_gains[old_rows].argmin()]].tolist()
            swapped = list(current.chosen)
            swapped[place] = int(newcomers[column])
            removed = sorted(each for at, each in enumerate(swapped) if at not in worst)
            best = Guarantee(tuple(sorted(swapped)), gain, tuple(removed), exact=True)
    return best


def _first_better_swap(
    objective: Objective, budget: Budget, current: Guarantee
) -> Guarantee | None:
    """Try promising swaps one by one, where a table of them all would be too large."""
    survivors = current.survivors
    weakest_first = np.argsort(-objective.gains(_leave_one_out(survivors)), kind="stable")
    for newcomer in _newcomers(objective, budget, current, NEWCOMERS_PER_TRIAL).tolist():
        for place in weakest_first[:NEWCOMERS_PER_TRIAL]:
            if not budget.effort.allows(guarantee_cost(budget.alpha, budget.beta)):
                return None
            trial = [newcomer if old == survivors[place] else old for old in current.chosen]
            if better := _if_better(guarantee(objective, trial, budget.beta), current):
                return better
    return None


def _newcomers(objective: Objective, budget: Budget, current: Guarantee, most: int) -> Indices:
    """The unchosen elements, cut down to those that would help the worst survivors most."""
    outside = np.delete(np.arange(objective.size), current.chosen)
    if len(outside) > most and budget.effort.allows(1):
        gains = objective.extended_gains(np.array([current.survivors]), outside)[0]
        outside = outside[np.argsort(-gains, kind="stable")]
    return outside[:most]


def _if_better(trial: Guarantee, current: Guarantee) -> Guarantee | None:
    return trial if trial.gain > current.gain * (1 + MARGIN) else None


def _leave_one_out(members: tuple[int, ...]) -> Indices:
    """Row i is `members` without its i-th element."""
    return np.array(members)[subsets(len(members), len(members) - 1)[::-1]]


@lru_cache(maxsize=32)
def _base_rows(alpha: int, survivors: int) -> Indices:
    return row_numbers(alpha, subsets(alpha, survivors)[:, :-1])


@lru_cache(maxsize=512)
def _without(alpha: int, members: int, place: int) -> Indices:
    return np.flatnonzero((subsets(alpha, members) != place).all(axis=1))
