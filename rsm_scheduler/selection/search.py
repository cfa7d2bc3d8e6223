"""The local search behind `refined`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.guarantee import Guarantee, guarantee, guarantee_cost
from rsm_scheduler.selection.neighbours import score_neighbours, table_rows
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best

# A move must win by more than rounding, or equal elements would be swapped for ever.
MARGIN = 1e-9
MAX_TABLE_ENTRIES = 30_000
LEAST_STEP = 1_000  # Under a threat or limits, a small step takes as long as so many evaluations.
NEWCOMERS_PER_TRIAL = 3
NEWCOMERS_TO_SETTLE = 10
# A worst case is nearly the best within these shares of its gain, and of what is left to gain.
SHARE_OF_GAIN, SHARE_OF_REST = 0.04, 0.08


class Search:
    def __init__(self, objective: Objective, budget: Budget, baseline: Sequence[int]) -> None:
        self._objective, self._budget = objective, budget
        self._capacity = budget.capacity or Capacity.unlimited(objective.size)
        self._has_settled = False
        self._visited: set[tuple[int, ...]] = set()
        self._best = self.judge(baseline)
        self.starts, self._found = [self._best], [self._best]

    def judge(self, chosen: Sequence[int]) -> Guarantee:
        return guarantee(self._objective, chosen, self._budget.beta, self._budget.exposure)

    def add_start(self, guess: Sequence[int]) -> None:
        is_new = all(set(guess) != set(start.chosen) for start in self.starts)
        if is_new and self._may_judge(len(guess)):
            self.starts.append(self._note(self.judge(guess)))

    def explore(self, start: Guarantee) -> None:
        """Climb from there. From the highest peak so far, look for a better usual case."""
        if start.chosen in self._visited:
            return
        best, peak = self._best, self._note(self._climb(start))
        if self._budget.only_worst_case or (self._has_settled and not _is_better(peak, best)):
            return
        self._has_settled, current = True, peak
        while calmer := self._calmer_swap(current):
            current = calmer
        if current is not peak:
            settled = self.judge(current.chosen)
            self._note(self._climb(settled) if _is_better(settled, self._best) else settled)

    def exchange(self) -> None:
        """Under limits, leave a peak by moves of more than one element."""
        peak = None
        while peak is not self._best:
            peak = self._best
            for start in self._exchanges(peak):
                if self._best is not peak or not self._may_judge(len(peak.chosen)):
                    break
                self.explore(self.judge(start))

    def result(self) -> Guarantee:
        if self._budget.only_worst_case:
            return self._best
        floor = self._floor()
        near = list({it.chosen: it for it in self._found if it.gain >= floor}.values())
        return near[first_best(np.array([self._usual_gain(found) for found in near]))]

    def grown(
        self, chosen: list[int], *, thrifty: bool = False, barred: Sequence[int] = ()
    ) -> list[int]:
        """With additions, for as long as one fits. `thrifty` weighs each by what it uses."""
        while len(chosen) < self._budget.alpha:
            fits = self._capacity.admits(chosen)
            fits[list(barred)] = False
            members = np.array(chosen, dtype=np.intp)
            budget = replace(self._budget, beta=min(self._budget.beta, len(chosen)))
            if not fits.any() or not (rows := table_rows(budget, members)):
                break
            newcomers = self._likeliest(chosen, np.flatnonzero(fits), MAX_TABLE_ENTRIES // rows)
            if not self._may_evaluate(rows * len(newcomers)):
                break
            least, mean = score_neighbours(
                self._objective, budget, members, newcomers, swapping=False
            )
            # The mean leads across the plateau on which every addition guarantees nothing.
            scores = (least + mean)[0]
            if thrifty:
                scores = scores / self._shares[newcomers]
            chosen = [*chosen, int(newcomers[first_best(scores)])]
        return chosen

    def _exchanges(self, peak: Guarantee) -> Iterator[list[int]]:
        members, alpha = list(peak.chosen), self._budget.alpha
        for element in members:  # One dear element may have the place of several.
            yield self.grown(
                [it for it in members if it != element], thrifty=True, barred=[element]
            )
        # And several that of one, which no swap can afford.
        outside = np.setdiff1d(np.flatnonzero(self._capacity.admits([])), members)
        for element in self._likeliest(peak.survivors, outside, len(members) + 2).tolist():
            yield self.grown(
                self._capacity.filled([element], [*peak.survivors, *peak.removed], alpha)
            )

    def _climb(self, start: Guarantee) -> Guarantee:
        current = start
        while current.chosen not in self._visited:
            self._visited.add(current.chosen)
            rows = table_rows(self._budget, np.array(current.chosen, dtype=np.intp))
            better = self._best_swap(current, rows) if rows else self._first_better_swap(current)
            current = better or current
        if current is start:
            return start
        # The table rounds differently from a certificate, which has the last word.
        return peak if _is_better(peak := self.judge(current.chosen), start) else start

    def _best_swap(self, current: Guarantee, rows: int) -> Guarantee | None:
        newcomers, most = self._outside(current), MAX_TABLE_ENTRIES // rows
        if len(newcomers) > most:
            survivors = (current if current.exact else self.judge(current.chosen)).survivors
            newcomers = self._likeliest(survivors, newcomers, most)
        least = self._score_swaps(current, newcomers, rows)
        if least is None or least.max() <= current.gain * (1 + MARGIN):
            return None
        chosen = tuple(sorted(self._swapped(current, newcomers, least)))
        return Guarantee(chosen, float(least.max()), removed=(), exact=False)

    def _first_better_swap(self, current: Guarantee) -> Guarantee | None:
        """Try promising swaps one by one, where a table of them all would be too large."""
        survivors = np.array(current.survivors or current.chosen, dtype=np.intp)
        without_each = self._objective.subset_gains(survivors, ~np.eye(len(survivors), dtype=bool))
        weakest = survivors[np.argsort(-without_each, kind="stable")][:NEWCOMERS_PER_TRIAL]
        outside = self._outside(current)
        for newcomer in self._likeliest(current.survivors, outside, NEWCOMERS_PER_TRIAL).tolist():
            for leaver in weakest.tolist():
                chosen = [newcomer if old == leaver else old for old in current.chosen]
                if not self._capacity.allows(chosen):
                    continue
                if not self._may_judge(len(chosen)):
                    return None
                if _is_better(trial := self.judge(chosen), current):
                    return trial
        return None

    def _calmer_swap(self, current: Guarantee) -> Guarantee | None:
        """The one that usually gains most, of those whose worst case stays nearly the best."""
        members = np.array(current.chosen, dtype=np.intp)
        if not len(members) or not (rows := table_rows(self._budget, members)):
            return None
        if not self._budget.beta and not self._budget.exposure:
            return None  # The usual case is the worst.
        newcomers = self._likeliest(current.chosen, self._outside(current), NEWCOMERS_TO_SETTLE)
        if (least := self._score_swaps(current, newcomers, rows)) is None:
            return None
        without_each = ~np.eye(len(members), dtype=bool)
        usual = self._objective.extended_subset_gains(members, without_each, newcomers)
        usual[least < self._floor()] = -np.inf
        if usual.max() <= self._usual_gain(current) * (1 + MARGIN):
            return None
        chosen = tuple(sorted(self._swapped(current, newcomers, usual)))
        return Guarantee(chosen, float(least.flat[usual.argmax()]), removed=(), exact=False)

    def _score_swaps(self, current: Guarantee, newcomers: Indices, rows: int) -> Array | None:
        members = np.array(current.chosen, dtype=np.intp)
        fits = self._capacity.admits_swaps(current.chosen, newcomers)
        if not fits.any() or not self._may_evaluate(rows * (len(members) + len(newcomers))):
            return None
        scores = score_neighbours(self._objective, self._budget, members, newcomers, swapping=True)
        return np.where(fits, scores[0], -np.inf)

    def _swapped(self, current: Guarantee, newcomers: Indices, scores: Array) -> list[int]:
        """By the best of the scores. A cheaper newcomer may leave room for more."""
        place, column = divmod(first_best(scores.ravel()), len(newcomers))
        chosen = list(current.chosen)
        chosen[place] = int(newcomers[column])
        return self.grown(chosen)

    def _outside(self, current: Guarantee) -> Indices:
        outside = np.delete(np.arange(self._objective.size), list(current.chosen))
        if not self._capacity:
            return outside
        return outside[self._capacity.admits_swaps(current.chosen, outside).any(axis=0)]

    def _likeliest(self, base: Sequence[int], candidates: Indices, most: int) -> Indices:
        """Cut down to those that would add most to the base."""
        if len(candidates) > most and self._budget.effort.allows(1):
            gains = self._objective.extended_gains(np.array([base], dtype=np.intp), candidates)[0]
            candidates = candidates[np.argsort(-gains, kind="stable")]
        return candidates[:most]

    def _may_judge(self, size: int) -> bool:
        return self._may_evaluate(guarantee_cost(size, self._budget.beta, self._budget.exposure))

    def _may_evaluate(self, sets: int) -> bool:
        least = 0 if self._budget.is_plain else LEAST_STEP
        return self._budget.effort.allows(max(sets, least))

    def _note(self, found: Guarantee) -> Guarantee:
        self._found.append(found)
        self._best = found if _is_better(found, self._best) else self._best
        return found

    def _floor(self) -> float:
        best = self._best.gain
        slack = min(SHARE_OF_GAIN * best, SHARE_OF_REST * max(self._everything - best, 0))
        return max(best - slack, *(start.gain for start in self.starts))

    def _usual_gain(self, found: Guarantee) -> float:
        """When nothing fails."""
        return self._objective.gain(found.chosen)

    @cached_property
    def _everything(self) -> float:
        return self._objective.total_gain()

    @cached_property
    def _shares(self) -> Array:
        """Of the scarcest thing that each element uses, a slot included."""
        shares = self._capacity.usage / np.maximum(self._capacity.bounds, 1e-300)[:, None]
        return np.asarray(shares.max(axis=0, initial=1 / self._budget.alpha))


def _is_better(trial: Guarantee, current: Guarantee) -> bool:
    return trial.gain > current.gain * (1 + MARGIN)
