"""What a selection guarantees: its worst case, or a sound lower bound on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from rsm_scheduler.selection.attacks import remove_greedily, worst_among, worst_case
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.minimisation import least_gains, minimum_norm_base
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.removals import (
    MAX_COUNTED_CASES,
    counted_cases,
    is_enumerable,
    survivor_masks,
)
from rsm_scheduler.selection.subsets import enumeration_cost

BLOCK = 10


@dataclass(frozen=True)
class Guarantee:
    """No removal leaves `chosen` less than `gain`. If `exact`, `removed` leaves just that."""

    chosen: tuple[int, ...]
    gain: float
    removed: tuple[int, ...]
    exact: bool

    @property
    def survivors(self) -> tuple[int, ...]:
        return tuple(element for element in self.chosen if element not in self.removed)


def guarantee(
    objective: Objective, chosen: Sequence[int], beta: int, exposure: Exposure | None = None
) -> Guarantee:
    members, beta = tuple(sorted(chosen)), min(beta, len(chosen))
    elements = np.array(members, dtype=np.intp)
    if not exposure and is_enumerable(len(members), beta):
        gain, removed = worst_case(objective, members, beta)
    elif exposure and (kept := survivor_masks(elements, beta, exposure)) is not None:
        gain, removed = worst_among(objective, elements, kept)
    else:
        gain = min(
            worst_case(objective, rest, lost)[0]
            if is_enumerable(len(rest), lost)
            else lower_bound(objective, rest, lost)
            for rest, lost in counted_cases(elements, beta, exposure)
        )
        removed = remove_greedily(objective, members, Budget(len(members), beta, exposure=exposure))
        return Guarantee(members, max(gain, 0.0), tuple(removed), exact=False)
    return Guarantee(members, max(gain, 0.0), tuple(removed), exact=True)


def guarantee_cost(alpha: int, beta: int, exposure: Exposure | None = None) -> int:
    """About how many evaluations `guarantee` makes."""
    beta = min(beta, alpha)
    strikes = max(min(alpha, MAX_COUNTED_CASES), 1) if exposure else 1
    if is_enumerable(alpha, beta):
        return strikes * enumeration_cost(alpha, alpha - beta)
    return strikes * int(ceil(alpha / BLOCK) * 2**BLOCK + 2 * alpha**2)


def lower_bound(objective: Objective, chosen: Sequence[int], beta: int) -> float:
    """At most the worst-case gain, in polynomial time."""
    # Survivors gain at least what their part in any one block gains. To push every block below a
    # level, the attacker spends one removal for each entry of these tables at or above it.
    tables = [least_gains(objective, block) for block in blocks_of(chosen)]
    bound = float(np.sort(np.concatenate(tables))[::-1][beta])
    if objective.submodular:
        # A base of a submodular function sums to at most the gain, on every subset.
        base = np.sort(minimum_norm_base(objective, chosen))
        bound = max(bound, float(base[: len(chosen) - beta].sum()))
    return max(bound, 0.0)


def blocks_of(chosen: Sequence[int]) -> list[Sequence[int]]:
    """Parts that are small enough to try all of their subsets."""
    count = ceil(len(chosen) / BLOCK)
    return [chosen[block::count] for block in range(count)]
