"""The worst case of every selection that is one swap, or one addition, away.

After a swap, a removal leaves a *base* of the old elements, and perhaps the newcomer. Many swaps
and removals share a base, so one table of bases and newcomers scores them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.exposure import Strikes
from rsm_scheduler.selection.objective import Objective, Swap
from rsm_scheduler.selection.ranking import MARGIN
from rsm_scheduler.selection.subsets import distinct_rows, subset_masks

MAX_BASES = 2_000
MAX_PAIRS = 100_000  # of a move and a removal


class Scores(NamedTuple):
    """Gains over the removals, each of shape (moves, newcomers)."""

    least: Array
    mean: Array
    spared: Array  # the least where no single failure is the newcomer's


@dataclass(frozen=True, eq=False)
class _Bases:
    masks: Mask  # the distinct ones
    numbers: Indices  # for each move, strike and set of single failures, its row there

    @classmethod
    def after(cls, taken: Mask, failures: int, swapping: bool) -> "_Bases":
        count = taken.shape[1]
        singles = subset_masks(count, failures)
        if swapping:  # A failure of the element that leaves would be wasted.
            gone = np.array(
                [singles[~singles[:, at]] | (np.arange(count) == at) for at in range(count)]
            )
        else:
            gone = singles[None]
        kept = ~(gone[:, None] | taken[None, :, None])
        masks, numbers = distinct_rows(kept.reshape(int(np.prod(kept.shape[:3])), count))
        return cls(masks, numbers.reshape(kept.shape[:3]))


@lru_cache(maxsize=64)
def _layout(
    taken: bytes, shape: tuple[int, int], beta: int, swapping: bool
) -> tuple[_Bases, _Bases]:
    """Where the single failures spare the newcomer, and where it is one of them."""
    masks = np.frombuffer(taken, bool).reshape(shape)
    return _Bases.after(masks, beta, swapping), _Bases.after(masks, beta - 1, swapping)


def table_rows(budget: Budget, chosen: Sequence[int]) -> int | None:
    """About how many bases there are. None if they are too many to score neighbours by."""
    if not budget.exposure:
        return _rows_for(len(chosen), budget.beta, 1)
    strikes = budget.exposure.strikes(np.array(chosen, dtype=np.intp))
    return _rows_for(len(chosen), budget.beta, len(strikes.taken)) if strikes.is_exact else None


@lru_cache(maxsize=256)
def _rows_for(count: int, beta: int, strikes: int) -> int | None:
    beta = min(beta, count)
    rows = strikes * comb(count, min(beta + 1, count)) * (1 + (count - beta) // 16)
    pairs = strikes * count * comb(count, beta)
    return None if rows > MAX_BASES or pairs > MAX_PAIRS else max(rows, 1)


def best_swap(
    objective: Objective, budget: Budget, chosen: Sequence[int], candidates: Indices, floor: float
) -> Swap | None:
    """The one that guarantees most, if that is above `floor`. Chosen candidates are passed over.

    Many tie, when the worst removal takes the newcomer. Its next worst then decides.
    """
    if objective.shortcuts and budget.is_plain:
        return objective.shortcuts.best_swap(chosen, budget.beta, candidates, floor, MARGIN)
    newcomers, least, spared = _score_swaps(objective, budget, chosen, candidates)
    is_best = (least > floor) & (least >= least.max(initial=0) * (1 - MARGIN))
    return _first_best_swap(chosen, newcomers, least, np.where(is_best, spared, -np.inf))


def calmest_swap(
    objective: Objective,
    budget: Budget,
    chosen: Sequence[int],
    candidates: Indices,
    floor: float,
    usual: float,
) -> Swap | None:
    """Of those that guarantee over `floor`, the best when nothing fails, if over `usual`."""
    if objective.shortcuts and budget.is_plain:
        shortcut = objective.shortcuts.calmest_swap
        return shortcut(chosen, budget.beta, candidates, floor, usual, MARGIN)
    newcomers, least, _ = _score_swaps(objective, budget, chosen, candidates)
    without_each = ~np.eye(len(chosen), dtype=bool)
    whole = objective.extended_subset_gains(np.array(chosen), without_each, newcomers)
    is_better = (least > floor) & (whole > usual)
    return _first_best_swap(chosen, newcomers, least, np.where(is_better, whole, -np.inf))


def _score_swaps(
    objective: Objective, budget: Budget, chosen: Sequence[int], candidates: Indices
) -> tuple[Indices, Array, Array]:
    newcomers = candidates[~np.isin(candidates, chosen)]
    scores = score_neighbours(objective, budget, np.array(chosen), newcomers, swapping=True)
    if budget.capacity:
        scores.least[~budget.capacity.admits_swaps(chosen, newcomers)] = -np.inf
    return newcomers, scores.least, scores.spared


def _first_best_swap(
    chosen: Sequence[int], newcomers: Indices, least: Array, merit: Array
) -> Swap | None:
    if (best := merit.max(initial=-np.inf)) == -np.inf:
        return None
    place, column = np.argwhere(merit >= best - MARGIN * abs(best))[0]
    return float(least[place, column]), chosen[place], int(newcomers[column])


def score_neighbours(
    objective: Objective, budget: Budget, chosen: Indices, newcomers: Indices, *, swapping: bool
) -> Scores:
    """A swap's move is the place of the element that leaves. An addition is a single move."""
    if budget.beta > len(chosen) - swapping:
        return Scores(*np.zeros((3, len(chosen) if swapping else 1, len(newcomers))))
    strikes = _strikes(budget, chosen, newcomers)
    spared, lost = _layout(strikes.taken.tobytes(), strikes.taken.shape, budget.beta, swapping)
    table = objective.extended_subset_gains(chosen, spared.masks, newcomers)
    alone = objective.subset_gains(chosen, spared.masks) if strikes.reach.any() else None
    without = objective.subset_gains(chosen, lost.masks)[lost.numbers].reshape(
        len(lost.numbers), -1
    )
    least, total = np.empty((2, len(without), len(newcomers)))
    for move, numbers in enumerate(spared.numbers):
        gains = table[numbers]
        if alone is not None:
            gains = np.where(strikes.reach[:, None], alone[numbers][..., None], gains)
        gains = gains.reshape(numbers.size, -1)
        least[move], total[move] = gains.min(axis=0), np.ones(numbers.size) @ gains
    return Scores(
        least=np.minimum(least, without.min(axis=1, initial=np.inf)[:, None]),
        mean=(total + without.sum(axis=1)[:, None]) / (numbers.size + without.shape[1]),
        spared=least,
    )


def _strikes(budget: Budget, chosen: Indices, newcomers: Indices) -> Strikes:
    if budget.exposure:
        return budget.exposure.strikes(chosen, newcomers)
    return Strikes.none(len(chosen), len(newcomers))
