"""Attackers: each removes beta of the chosen elements."""

from collections.abc import Callable, Sequence

import numpy as np

from rsm_scheduler.errors import InputError, look_up
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best
from rsm_scheduler.selection.subsets import enumeration_cost, subsets

MAX_REMOVALS = 200_000


def worst_case(objective: Objective, chosen: Sequence[int], beta: int) -> tuple[float, list[int]]:
    """The least gain that a removal can leave, and that removal."""
    check_attacker("worst", len(chosen), beta)
    members = np.array(sorted(chosen), dtype=np.intp)
    kept = subsets(len(members), len(members) - beta)
    gains = objective.gains(members[kept])
    return float(gains.min()), np.delete(members, kept[first_best(-gains)]).tolist()


def remove_worst(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    return worst_case(objective, chosen, budget.beta)[1]


def remove_greedily(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    """Take the element whose loss hurts most, beta times."""
    left = sorted(chosen)
    for _ in range(budget.beta):
        left.remove(worst_case(objective, left, 1)[1][0])
    return sorted(set(chosen).difference(left))


def remove_randomly(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    places = budget.generator().choice(len(chosen), budget.beta, replace=False)
    return sorted(sorted(chosen)[place] for place in places)


def remove_nothing(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    return []


ATTACKERS: dict[str, Callable[[Objective, Sequence[int], Budget], list[int]]] = {
    "worst": remove_worst,
    "greedy": remove_greedily,
    "random": remove_randomly,
    "none": remove_nothing,
}


def check_attacker(attacker: str, alpha: int, beta: int) -> None:
    look_up("attacker", attacker, ATTACKERS)
    if attacker == "worst" and beta > 1 and enumeration_cost(alpha, alpha - beta) > MAX_REMOVALS:
        raise InputError(
            f"attacker 'worst' is limited to {MAX_REMOVALS:,} removals, and beta {beta} of "
            f"alpha {alpha} has more; use 'greedy' instead"
        )
