"""What a selection guarantees: its worst case, or a sound lower bound on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from rsm_scheduler.selection.attacks import remove_greedily, worst_case
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.minimisation import least_gains, minimum_norm_base
from rsm_scheduler.selection.objective import Objective
from rsm_scheduler.selection.subsets import enumeration_cost

MAX_ENUMERATED_REMOVALS = 20_000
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


def guarantee(objective: Objective, chosen: Sequence[int], beta: int) -> Guarantee:
    members = tuple(sorted(chosen))
    if is_enumerable(len(members), beta):
        gain, removed = worst_case(objective, members, beta)
        return Guarantee(members, max(gain, 0.0), tuple(removed), exact=True)
    removed = remove_greedily(objective, members, Budget(len(members), beta))
    return Guarantee(members, lower_bound(objective, members, beta), tuple(removed), exact=False)


def guarantee_cost(alpha: int, beta: int) -> int:
    """About how many evaluations `guarantee` makes."""
    if is_enumerable(alpha, beta):
        return enumeration_cost(alpha, alpha - beta)
    return int(ceil(alpha / BLOCK) * 2**BLOCK + 2 * alpha**2)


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


def is_enumerable(alpha: int, beta: int) -> bool:
    return beta <= 1 or enumeration_cost(alpha, alpha - beta) <= MAX_ENUMERATED_REMOVALS
