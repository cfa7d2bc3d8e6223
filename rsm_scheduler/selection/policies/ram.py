"""Robust and Adaptive Maximization: one step of the paper's Algorithm 1.

Under limits, each pick is the best that keeps bait and greedy picks feasible together, as in the
authors' "Resilient Non-Submodular Maximization over Matroid Constraints".
"""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies.greedy import pick_greedily
from rsm_scheduler.selection.ranking import best_few


def choose_bait(objective: Objective, budget: Budget) -> list[int]:
    """S₁: the beta elements of largest f({v}), which an attacker is expected to take."""
    return best_few(objective.standalone(), budget.beta, budget.capacity) if budget.beta else []


def select(objective: Objective, budget: Budget) -> Selection:
    # Lines 3 and 4.
    bait = choose_bait(objective, budget)
    # Lines 5 to 8, S₂: greedy on top of past survivors, as if the bait were lost already.
    rest = pick_greedily(objective, budget.alpha - budget.beta, bait, budget.capacity)
    # Line 9.
    return Selection(chosen=(*bait, *rest), bait=tuple(bait))
