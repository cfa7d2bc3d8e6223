"""Starts from the best of a few quick guesses, and swaps elements while the worst case improves.

It then restarts from near the best so far. At peace, it takes the selection that usually does best
among those whose worst case is nearly the best. Its guarantee is never below that of a guess, of
which RAM's choice is one.
"""

from collections.abc import Iterator

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.guarantee import guarantee_cost
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import ram
from rsm_scheduler.selection.policies.greedy import pick_greedily
from rsm_scheduler.selection.ranking import best_few
from rsm_scheduler.selection.search import Search


def select(objective: Objective, budget: Budget) -> Selection:
    baseline = ram.select(objective, budget)
    cost = guarantee_cost(len(baseline.chosen), budget.beta, budget.exposure)
    has_no_choice = len(baseline.chosen) in (0, objective.size)
    if budget.survivors == 0 or has_no_choice or not budget.effort.allows(cost):
        return baseline

    search = Search(objective, budget, baseline.chosen)
    for guess in _other_guesses(objective, budget, search):
        search.add_start(guess)

    # What effort the best start leaves goes to the others, which can end on a higher peak.
    for start in sorted(search.starts, key=lambda start: -start.gain):
        search.explore(start)
    if budget.capacity and not budget.brief:
        search.exchange()
    elif budget.is_plain and not budget.brief:
        search.restart()
    best = search.result()
    return Selection(best.chosen, bait=best.removed)


def _other_guesses(objective: Objective, budget: Budget, search: Search) -> Iterator[list[int]]:
    # Ranking all elements counts as one evaluation, or a large problem would have no effort left.
    if objective.has_history and budget.effort.allows(budget.survivors + 1):  # Else it is RAM's.
        fresh_bait = best_few(objective.marginal_scores(), budget.beta, budget.capacity)
        yield fresh_bait + pick_greedily(objective, budget.survivors, fresh_bait, budget.capacity)
    if budget.effort.allows(budget.alpha):
        yield pick_greedily(objective, budget.alpha, capacity=budget.capacity)
    if not budget.is_plain:
        yield search.moves.grown([])
    if budget.capacity:
        yield search.moves.grown([], thrifty=True)
