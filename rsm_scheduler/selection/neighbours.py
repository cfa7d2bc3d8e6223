"""The worst case of every selection that is one swap, or one addition, away.

After a swap, a removal leaves a *base* of the old elements, and perhaps the newcomer. Many swaps
and removals share a base, so one table of bases and newcomers scores them all.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.exposure import NOBODY, Strikes
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.subsets import distinct_rows, subset_masks

MAX_BASES = 2_000
MAX_PAIRS = 100_000  # of a move and a removal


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


def table_rows(budget: Budget, chosen: Indices) -> int | None:
    """About how many bases there are. None if they are too many to score neighbours by."""
    count, beta = len(chosen), min(budget.beta, len(chosen))
    strikes = _strikes(budget, chosen, NOBODY)
    rows = len(strikes.taken) * comb(count, min(beta + 1, count)) * (1 + (count - beta) // 16)
    pairs = len(strikes.taken) * count * comb(count, beta)
    return None if not strikes.is_exact or rows > MAX_BASES or pairs > MAX_PAIRS else max(rows, 1)


def score_neighbours(
    objective: Objective, budget: Budget, chosen: Indices, newcomers: Indices, *, swapping: bool
) -> tuple[Array, Array]:
    """The least and the mean gain over the removals, each of shape (moves, newcomers).

    A swap's move is the place of the element that leaves. An addition is a single move.
    """
    if budget.beta > len(chosen) - swapping:
        nothing = np.zeros((len(chosen) if swapping else 1, len(newcomers)))
        return nothing, nothing.copy()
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
    np.minimum(least, without.min(axis=1, initial=np.inf)[:, None], out=least)
    return least, (total + without.sum(axis=1)[:, None]) / (numbers.size + without.shape[1])


def _strikes(budget: Budget, chosen: Indices, newcomers: Indices) -> Strikes:
    if budget.exposure:
        return budget.exposure.strikes(chosen, newcomers)
    return Strikes.none(len(chosen), len(newcomers))
