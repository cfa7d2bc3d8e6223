"""Listing every selection, against the search that it stands in for."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support.paper import random_covariance

from rsm_scheduler import LinearMotion
from rsm_scheduler.objectives import OBJECTIVES
from rsm_scheduler.objectives.rows import Block, SensorRows
from rsm_scheduler.selection import listing
from rsm_scheduler.selection.budget import Budget, Effort
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.guarantee import guarantee
from rsm_scheduler.selection.policies import greedy, ram
from rsm_scheduler.selection.search import nearly_best

SIZE, ALPHA = 8, 4


def problem(seed, size=SIZE):
    random = np.random.default_rng(seed)
    rows = SensorRows((Block(np.arange(size), random.normal(size=(1, 4, size))),), size, 4)
    kind = OBJECTIVES["trace" if seed % 2 else "logdet"]
    return kind(rows, random_covariance(random, 4), LinearMotion(np.eye(4), 1), 0)


@pytest.mark.parametrize("forced", [(), (5,), (0, 6)])
@pytest.mark.parametrize("seed", range(18))
def test_it_finds_the_best_worst_case_or_at_peace_the_calmest_near_it(seed, forced):
    objective, beta = problem(seed), seed % 3
    others = np.isin(np.arange(SIZE), forced, invert=True).astype(float)
    capacity = Capacity.unlimited(SIZE).also(others, ALPHA - len(forced)) if forced else None
    budget = Budget(ALPHA, beta, capacity=capacity)
    allowed = (it for it in combinations(range(SIZE), ALPHA) if {*it} >= {*forced})
    worst = {it: guarantee(objective, it, beta).gain for it in allowed}
    best = max(worst.values())
    found = listing.select(objective, budget, forced)
    assert worst[found.chosen] == pytest.approx(best)
    assert found.bait == guarantee(objective, found.chosen, beta).removed

    guesses = (tuple(sorted(it.select(objective, budget).chosen)) for it in (ram, greedy))
    floor = max(nearly_best(best, objective.total_gain()), *map(worst.get, guesses))
    near = [it for it, gain in worst.items() if gain >= floor * (1 - 1e-9)]
    calm = listing.select(objective, replace(budget, at_peace=True), forced)
    assert calm.chosen == max(near, key=objective.gain)


@pytest.mark.parametrize(
    ("size", "budget"),
    [
        (40, Budget(ALPHA, 1)),
        (SIZE, Budget(ALPHA, 1, Effort(100))),
        (SIZE, Budget(ALPHA, ALPHA)),
        (ALPHA, Budget(ALPHA, 1)),
    ],
)
def test_what_it_declines_leaves_all_the_effort_to_the_search(size, budget):
    assert listing.select(problem(0, size), budget) is None
    assert budget.effort.allows(100) and budget.effort.spent == 100


def test_a_deadline_that_has_passed_cuts_it():
    effort = Effort(deadline=0.0)
    assert listing.select(problem(0), Budget(ALPHA, 1, effort)) is None
    assert effort.cut and not effort.spent
