"""Robust and Adaptive Maximization: one step of the paper's Algorithm 1."""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies.greedy import pick_greedily
from rsm_scheduler.selection.ranking import best_few


def choose_bait(objective: Objective, beta: int) -> list[int]:
    """S₁: the beta elements of largest f({v}), which an attacker is expected to take."""
    return best_few(objective.standalone(), beta) if beta else []


def select(objective: Objective, budget: Budget) -> Selection:
    # Lines 3 and 4.
    bait = choose_bait(objective, budget.beta)
    # Lines 5 to 8, S₂: greedy on top of past survivors, as if the bait were lost already.
    rest = pick_greedily(objective, budget.alpha - budget.beta, excluded=bait)
    # Line 9.
    return Selection(chosen=(*bait, *rest), bait=tuple(bait))
