"""The local search behind `refined`."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.guarantee import Guarantee
from rsm_scheduler.selection.moves import Moves, is_better
from rsm_scheduler.selection.neighbours import table_rows
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import MARGIN, first_best

# A worst case is nearly the best within these shares of its gain, and of what is left to gain.
SHARE_OF_GAIN, SHARE_OF_REST = 0.05, 0.12
RESTART = 100_000  # The effort of one, all charged at once. It gains little, so it must be dear.


def nearly_best(best: float, everything: float) -> float:
    """The least worst case that will do at peace. `everything` is what all elements gain."""
    return best - min(SHARE_OF_GAIN * best, SHARE_OF_REST * max(everything - best, 0))


class Search:
    def __init__(self, objective: Objective, budget: Budget, baseline: Sequence[int]) -> None:
        self._objective, self._budget = objective, budget
        self.moves = Moves(objective, budget)
        self._settled_from: Guarantee | None = None
        self._visited: set[tuple[int, ...]] = set()
        self._peaks: list[Guarantee] = []  # where a climb could go no higher
        self._best = self.moves.judge(baseline)
        self.starts, self._found = [self._best], [self._best]

    def add_start(self, guess: Sequence[int]) -> None:
        is_new = all(set(guess) != set(start.chosen) for start in self.starts)
        if is_new and self.moves.may_judge(len(guess)):
            self.starts.append(self._note(self.moves.judge(guess)))

    def explore(self, start: Guarantee) -> None:
        """Climb from there."""
        if start.chosen in self._visited:
            return
        self._note(self._climb(start, self.moves))
        if not self._budget.is_plain:  # The effort may not last until the end.
            self._settle()

    def restart(self) -> None:
        """Leave the highest peak without some of its elements, and climb again."""
        budget, effort = self._budget, self._budget.effort
        # Where all climbs so far have ended as high, there is seldom anything higher.
        is_rugged = any(is_better(self._best, peak) for peak in self._peaks)
        if not is_rugged or not table_rows(budget, self._best.chosen):
            return
        self._settle()
        fruitless = 0
        while fruitless < budget.alpha and effort.left >= RESTART and effort.allows(RESTART):
            peak, portion = self._best, effort.portion(RESTART)
            moves = Moves(self._objective, Budget(budget.alpha, budget.beta, portion))
            reached = self._climb(moves.judge(moves.kicked(peak, fruitless)), moves)
            if portion.cut:
                effort.revoke(RESTART)
                return
            self._note(reached)
            fruitless = fruitless + 1 if self._best is peak else 0

    def exchange(self) -> None:
        """Under limits, leave a peak by moves of more than one element."""
        peak = None
        while peak is not self._best:
            peak = self._best
            for start in self._exchanges(peak):
                if self._best is not peak or not self.moves.may_judge(len(peak.chosen)):
                    break
                self.explore(self.moves.judge(start))

    def result(self) -> Guarantee:
        if not self._budget.at_peace:
            return self._best
        self._settle()
        floor = self._floor()
        near = list({it.chosen: it for it in self._found if it.gain >= floor}.values())
        if len(near) == 1:
            return near[0]
        return near[first_best(np.array([self._objective.gain(found.chosen) for found in near]))]

    def _settle(self) -> None:
        """From the highest peak, look for a better usual case."""
        budget, peak = self._budget, self._best
        can_fail = budget.beta or budget.exposure
        if not budget.at_peace or not can_fail or peak is self._settled_from:
            return
        self._settled_from, current, floor = peak, peak, self._floor()
        while calmer := self.moves.calmer_swap(current, floor):
            current = calmer
        if current is not peak:
            settled = self.moves.judge(current.chosen)
            self._note(self._climb(settled, self.moves) if is_better(settled, peak) else settled)

    def _exchanges(self, peak: Guarantee) -> Iterator[list[int]]:
        members, alpha, moves = list(peak.chosen), self._budget.alpha, self.moves
        for element in members:  # One dear element may have the place of several.
            rest = [it for it in members if it != element]
            yield moves.grown(rest, thrifty=True, barred=[element])
        # And several that of one, which no swap can afford.
        affordable = np.flatnonzero(moves.capacity.admits([]))
        for element in moves.likeliest(peak.survivors, members, affordable, len(members) + 2):
            queue = [*peak.survivors, *peak.removed]
            yield moves.grown(moves.capacity.filled([int(element)], queue, alpha))

    def _climb(self, start: Guarantee, moves: Moves) -> Guarantee:
        current = start
        while current.chosen not in self._visited:
            self._visited.add(current.chosen)
            if not (better := moves.better_swap(current)):
                self._peaks.append(current)
            current = better or current
        if current is start:
            return start
        # The table rounds differently from a certificate, which has the last word.
        return peak if is_better(peak := moves.judge(current.chosen), start) else start

    def _note(self, found: Guarantee) -> Guarantee:
        self._found.append(found)
        self._best = found if is_better(found, self._best) else self._best
        return found

    def _floor(self) -> float:
        floor = nearly_best(self._best.gain, self._everything)
        return max(floor, *(start.gain for start in self.starts)) * (1 - MARGIN / 1000)

    @cached_property
    def _everything(self) -> float:
        return self._objective.total_gain()
