"""What a selection guarantees: its worst case, or a sound lower bound on it."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from rsm_scheduler.selection.attacks import remove_greedily, worst_among, worst_case
from rsm_scheduler.selection.blocks import bounding_cost, by_best_block, by_pooling
from rsm_scheduler.selection.budget import Budget
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.minimisation import minimum_norm_base
from rsm_scheduler.selection.objective import ConcaveObjective, Objective
from rsm_scheduler.selection.removals import (
    MAX_COUNTED_CASES,
    counted_cases,
    is_enumerable,
    survivor_masks,
)
from rsm_scheduler.selection.subsets import enumeration_cost


class Guarantee(NamedTuple):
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
    if not exposure and is_enumerable(len(members), beta):
        gain, removed = worst_case(objective, members, beta)
        return Guarantee(members, max(gain, 0.0), tuple(removed), exact=True)
    elements = np.array(members, dtype=np.intp)
    if exposure and (kept := survivor_masks(elements, beta, exposure)) is not None:
        gain, removed = worst_among(objective, elements, kept)
        return Guarantee(members, max(gain, 0.0), tuple(removed), exact=True)
    gain = min(
        worst_case(objective, rest, lost)[0]
        if is_enumerable(len(rest), lost)
        else lower_bound(objective, rest, lost)
        for rest, lost in counted_cases(elements, beta, exposure)
    )
    removed = remove_greedily(objective, members, Budget(len(members), beta, exposure=exposure))
    return Guarantee(members, max(gain, 0.0), tuple(removed), exact=False)


def guarantee_cost(alpha: int, beta: int, exposure: Exposure | None = None) -> int:
    """About how many evaluations `guarantee` makes."""
    beta = min(beta, alpha)
    strikes = max(min(alpha, MAX_COUNTED_CASES), 1) if exposure else 1
    if is_enumerable(alpha, beta):
        return strikes * enumeration_cost(alpha, alpha - beta)
    return strikes * (bounding_cost(alpha) + 2 * alpha**2)


def lower_bound(objective: Objective, chosen: Sequence[int], beta: int) -> float:
    """At most the worst-case gain, in polynomial time."""
    survivors = len(chosen) - beta
    if not survivors:
        return 0.0
    bound = by_best_block(chosen, beta, lambda block, count: _least_gain(objective, block, count))
    if isinstance(objective, ConcaveObjective):
        as_all = cache(lambda count: objective.magnified(chosen, survivors / count))
        pooled = by_pooling(range(len(chosen)), beta, lambda it, n: _least_gain(as_all(n), it, n))
        bound = max(bound, pooled)
    # A base of a submodular function sums to at most the gain on every subset, and to just that on
    # the whole. It is dear to find, so only where its mean could beat the bound.
    if objective.submodular and objective.gain(chosen) * survivors / len(chosen) > bound:
        base = np.sort(minimum_norm_base(objective, chosen))
        bound = max(bound, float(base[:survivors].sum()))
    return max(bound, 0.0)


def _least_gain(objective: Objective, block: Sequence[int], count: int) -> float:
    return worst_case(objective, block, len(block) - count)[0] if count else 0.0
