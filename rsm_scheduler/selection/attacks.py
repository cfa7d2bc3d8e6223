"""Attackers: each removes from the chosen elements what the budget's threat allows."""

from collections.abc import Callable, Sequence

import numpy as np

from rsm_scheduler.arrays import Indices, Mask
from rsm_scheduler.errors import InputError, look_up
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.ranking import first_best
from rsm_scheduler.selection.removals import survivor_masks
from rsm_scheduler.selection.subsets import enumeration_cost, subsets

MAX_REMOVALS = 200_000


def worst_case(objective: Objective, chosen: Sequence[int], beta: int) -> tuple[float, list[int]]:
    """The least gain that beta failures can leave, and those failures."""
    check_attacker("worst", len(chosen), beta)
    if objective.shortcuts:
        return objective.shortcuts.worst_case(sorted(chosen), beta)
    members = np.array(sorted(chosen), dtype=np.intp)
    kept = subsets(len(members), len(members) - beta)
    gains = objective.gains(members[kept])
    return float(gains.min()), np.delete(members, kept[first_best(-gains)]).tolist()


def worst_among(objective: Objective, members: Indices, kept: Mask) -> tuple[float, list[int]]:
    """The same for the removals that leave the rows of `kept`."""
    gains = objective.subset_gains(members, kept)
    return float(gains.min()), members[~kept[first_best(-gains)]].tolist()


def remove_worst(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    if not budget.exposure:
        return worst_case(objective, chosen, min(budget.beta, len(chosen)))[1]
    members = np.array(sorted(chosen), dtype=np.intp)
    kept = survivor_masks(members, budget.beta, budget.exposure, MAX_REMOVALS)
    if kept is None:
        raise InputError(
            f"attacker 'worst' is limited to {MAX_REMOVALS:,} removals, and this threat has more "
            f"among {len(members)} sensors; use 'greedy' instead"
        )
    return worst_among(objective, members, kept)[1]


def remove_greedily(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    """Take the group, then the disc, then the element whose loss hurts most, one at a time."""

    def most_harmful(left: Indices, options: Mask) -> int:
        return first_best(-objective.subset_gains(left, ~options))

    left = _after_strike(chosen, budget.exposure, most_harmful)
    for _ in range(min(budget.beta, len(left))):
        left.remove(worst_case(objective, left, 1)[1][0])
    return sorted(set(chosen).difference(left))


def remove_randomly(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    generator = budget.generator()
    left = _after_strike(chosen, budget.exposure, lambda _, it: int(generator.integers(len(it))))
    places = generator.choice(len(left), min(budget.beta, len(left)), replace=False)
    return sorted({*chosen}.difference(left).union(left[place] for place in places))


def remove_nothing(objective: Objective, chosen: Sequence[int], budget: Budget) -> list[int]:
    return []


def _after_strike(
    chosen: Sequence[int], exposure: Exposure | None, pick: Callable[[Indices, Mask], int]
) -> list[int]:
    """`pick` gets the elements that are left, and which of them each option would take."""
    left = np.array(sorted(chosen), dtype=np.intp)
    for turn in range(exposure.lost_groups + (exposure.radius > 0) if exposure else 0):
        assert exposure is not None
        if turn < exposure.lost_groups:
            options = exposure.groups[:, left]
        else:
            options = exposure.jammed_from(exposure.disc_centres(left), left)
        if len(options := options[options.any(axis=1)]):
            left = left[~options[pick(left, options)]]
    return list(left.tolist())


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
