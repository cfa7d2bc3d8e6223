"""The single steps of a local search. Each asks the budget's effort first."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.guarantee import Guarantee, guarantee, guarantee_cost
from rsm_scheduler.selection.neighbours import best_swap, calmest_swap, score_neighbours, table_rows
from rsm_scheduler.selection.objective import Objective, Swap
from rsm_scheduler.selection.ranking import MARGIN, best_first, first_best

MAX_TABLE_ENTRIES = 30_000
LEAST_STEP = 1_000  # Under a threat or limits, a small step takes as long as so many evaluations.
NEWCOMERS_PER_TRIAL = 3
NEWCOMERS_TO_SETTLE = 10
KICK = 2


def is_better(trial: Guarantee, current: Guarantee) -> bool:
    return trial.gain > current.gain * (1 + MARGIN)


class Moves:
    def __init__(self, objective: Objective, budget: Budget) -> None:
        self._objective, self._budget = objective, budget
        self._everyone = np.arange(objective.size)
        self._least_step, self._discount = (
            (0, objective.swaps_per_evaluation) if budget.is_plain else (LEAST_STEP, 1)
        )

    @cached_property
    def capacity(self) -> Capacity:
        return self._budget.capacity or Capacity.unlimited(self._objective.size)

    def judge(self, chosen: Sequence[int]) -> Guarantee:
        return guarantee(self._objective, chosen, self._budget.beta, self._budget.exposure)

    def may_judge(self, size: int) -> bool:
        return self._may_evaluate(guarantee_cost(size, self._budget.beta, self._budget.exposure))

    def better_swap(self, current: Guarantee) -> Guarantee | None:
        """One whose worst case is better: the best such, where they can all be scored."""
        if not (rows := table_rows(self._budget, current.chosen)):
            return self._first_better_swap(current)
        candidates, count = self._candidates(current.chosen)
        if count > (most := MAX_TABLE_ENTRIES // rows):
            survivors = (current if current.exact else self.judge(current.chosen)).survivors
            candidates, count = self.likeliest(survivors, current.chosen, candidates, most), most
        if not count or not self._may_score(rows * (len(current.chosen) + count)):
            return None
        floor = current.gain * (1 + MARGIN)
        swap = best_swap(self._objective, self._budget, current.chosen, candidates, floor)
        return swap and self._swapped(current, swap)

    def calmer_swap(self, current: Guarantee, floor: float) -> Guarantee | None:
        """The one that gains most when nothing fails, of those that guarantee over `floor`."""
        objective, budget, chosen = self._objective, self._budget, current.chosen
        if not chosen or not (rows := table_rows(budget, chosen)):
            return None
        newcomers = self.likeliest(chosen, chosen, self._candidates(chosen)[0], NEWCOMERS_TO_SETTLE)
        if not len(newcomers) or not self._may_score(rows * (len(chosen) + len(newcomers))):
            return None
        usual = objective.gain(chosen) * (1 + MARGIN)
        swap = calmest_swap(objective, budget, chosen, newcomers, floor, usual)
        return swap and self._swapped(current, swap)

    def kicked(self, peak: Guarantee, turn: int) -> list[int]:
        """With a few elements replaced at once, as no swap would dare. Each turn takes others."""
        queue = [*peak.survivors, *peak.removed] * 2
        leavers = queue[turn * KICK % len(peak.chosen) :][: min(KICK, len(peak.chosen))]
        chosen = [element for element in peak.chosen if element not in leavers]
        for _ in leavers:
            scores = self._objective.marginal_scores(
                [it for it in chosen if it not in peak.removed]
            )
            scores.put(leavers, -1.0)
            scores.put(chosen, -np.inf)
            chosen.append(first_best(scores))
        return chosen

    def grown(
        self, chosen: list[int], *, thrifty: bool = False, barred: Sequence[int] = ()
    ) -> list[int]:
        """With additions, for as long as one fits. `thrifty` weighs each by what it uses."""
        while len(chosen) < self._budget.alpha:
            fits = self.capacity.admits(chosen)
            fits[list(barred)] = False
            budget = replace(self._budget, beta=min(self._budget.beta, len(chosen)))
            if not fits.any() or not (rows := table_rows(budget, chosen)):
                break
            newcomers = self.likeliest(chosen, (), np.flatnonzero(fits), MAX_TABLE_ENTRIES // rows)
            if not self._may_evaluate(rows * len(newcomers)):
                break
            members = np.array(chosen, dtype=np.intp)
            table = score_neighbours(self._objective, budget, members, newcomers, swapping=False)
            # The mean leads across the plateau on which every addition guarantees nothing.
            scores = (table.least + table.mean)[0]
            if thrifty:
                scores = scores / self._shares[newcomers]
            chosen = [*chosen, int(newcomers[first_best(scores)])]
        return chosen

    def likeliest(
        self, base: Sequence[int], barred: Sequence[int], candidates: Indices, most: int
    ) -> Indices:
        """Cut down to those that are not barred and would add most to the base."""
        is_free = np.ones(self._objective.size, bool)
        is_free[list(barred)] = False
        candidates = candidates[is_free[candidates]]
        if len(candidates) > most and self._budget.effort.allows(1):
            scores = self._objective.marginal_scores(base)[candidates]
            candidates = candidates[best_first(scores, most)]
        return candidates[:most]

    def _first_better_swap(self, current: Guarantee) -> Guarantee | None:
        """Try promising swaps one by one, where a table of them all would be too large."""
        survivors = np.array(current.survivors or current.chosen, dtype=np.intp)
        without_each = self._objective.subset_gains(survivors, ~np.eye(len(survivors), dtype=bool))
        weakest = survivors[np.argsort(-without_each, kind="stable")][:NEWCOMERS_PER_TRIAL]
        outside = current.chosen, self._candidates(current.chosen)[0]
        for newcomer in self.likeliest(current.survivors, *outside, NEWCOMERS_PER_TRIAL).tolist():
            for leaver in weakest.tolist():
                chosen = [newcomer if old == leaver else old for old in current.chosen]
                if not self.capacity.allows(chosen):
                    continue
                if not self.may_judge(len(chosen)):
                    return None
                if is_better(trial := self.judge(chosen), current):
                    return trial
        return None

    def _swapped(self, current: Guarantee, swap: Swap) -> Guarantee:
        gain, leaver, newcomer = swap
        chosen = list(current.chosen)
        chosen[chosen.index(leaver)] = newcomer
        # A cheaper newcomer may leave room for more.
        return Guarantee(tuple(sorted(self.grown(chosen))), gain, (), False)

    def _candidates(self, chosen: Sequence[int]) -> tuple[Indices, int]:
        """For a swap, and how many of them are not among the chosen."""
        if not self._budget.capacity:
            return self._everyone, len(self._everyone) - len(chosen)
        outside = np.delete(self._everyone, list(chosen))
        outside = outside[self.capacity.admits_swaps(chosen, outside).any(axis=0)]
        return outside, len(outside)

    def _may_score(self, swaps: int) -> bool:
        return self._may_evaluate(ceil(swaps / self._discount))

    def _may_evaluate(self, sets: int) -> bool:
        return self._budget.effort.allows(max(sets, self._least_step))

    @cached_property
    def _shares(self) -> Array:
        """Of the scarcest thing that each element uses, a slot included."""
        shares = self.capacity.usage / np.maximum(self.capacity.bounds, 1e-300)[:, None]
        return np.asarray(shares.max(axis=0, initial=1 / self._budget.alpha))
