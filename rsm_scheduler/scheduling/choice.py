"""How a policy is run: within an accuracy target, or with an exact search to fall back on."""

from rsm_scheduler.selection.budget import Budget, Selection
from rsm_scheduler.selection.ceiling import best_possible, certified_ratio
from rsm_scheduler.selection.guarantee import guarantee
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.policies import POLICIES, optimal


def select_affordably(policy: str, objective: Objective, budget: Budget) -> Selection:
    """A smaller count, or a total, can make an exact search too large."""
    if policy == "optimal" and optimal.search_cost(objective.size, budget) > optimal.MAX_COST:
        policy = "refined"
    return POLICIES[policy](objective, budget)


def select_or_escalate(
    policy: str, objective: Objective, budget: Budget, escalate_below: float
) -> tuple[Selection, bool]:
    """The selection, and whether an exact search replaced the policy's."""
    selection = POLICIES[policy](objective, budget)
    if not escalate_below or policy == "optimal":
        return selection, False
    cost = optimal.search_cost(objective.size, budget)
    if cost > optimal.MAX_COST:
        return selection, False
    guaranteed = guarantee(objective, selection.chosen, budget.beta, budget.exposure).gain
    ratio = certified_ratio(guaranteed, best_possible(objective, budget))
    if ratio < escalate_below - 1e-9 and budget.effort.allows(cost):
        return optimal.select(objective, budget), True
    return selection, False
