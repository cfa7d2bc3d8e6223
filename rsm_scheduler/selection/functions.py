"""The algorithms on a plain Python function `f(frozenset) -> float` that never decreases."""

from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import compress
from math import isfinite
from typing import Any, TypeVar

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.errors import InputError
from rsm_scheduler.selection import curvatures
from rsm_scheduler.selection.attacks import worst_case
from rsm_scheduler.selection.bounds import pre_failure_gain
from rsm_scheduler.selection.budget import Budget, check_counts
from rsm_scheduler.selection.curvatures import Curvature
from rsm_scheduler.selection.objective import FunctionObjective, SetFunction
from rsm_scheduler.selection.ordering import in_order
from rsm_scheduler.selection.policies import POLICIES

E = TypeVar("E", bound=Hashable)

MAX_EXACT_ELEMENTS = 16


def ram(
    f: SetFunction,
    elements: Iterable[E],
    alpha: int,
    beta: int,
    history: Iterable[Any] = frozenset(),
) -> tuple[E, ...]:
    """One step of the paper's Algorithm 1. The first beta elements returned are the bait.

    Args:
        f: The value of a frozenset of elements. It must not decrease as the set grows.
        elements: Distinct and hashable. Ties go by their order. A set is first sorted by its
            elements' contents, so that every process gives the same answer.
        alpha: How many to choose. If there are fewer elements, all are chosen.
        beta: How many of the chosen may be removed.
        history: The survivors of earlier steps, which f is given too.
    """
    return _select("ram", f, elements, alpha, beta, history)


def greedy(
    f: SetFunction, elements: Iterable[E], alpha: int, history: Iterable[Any] = frozenset()
) -> tuple[E, ...]:
    """One step of the paper's Algorithm 2, which plans for no failures.

    The arguments are those of `ram`.
    """
    return _select("greedy", f, elements, alpha, 0, history)


def refined(
    f: SetFunction,
    elements: Iterable[E],
    alpha: int,
    beta: int,
    history: Iterable[Any] = frozenset(),
) -> tuple[E, ...]:
    """RAM's choice, improved by swaps for its worst case alone. The arguments are `ram`'s."""
    return _select("refined", f, elements, alpha, beta, history)


def optimal(
    f: SetFunction,
    elements: Iterable[E],
    alpha: int,
    beta: int,
    history: Iterable[Any] = frozenset(),
) -> tuple[E, ...]:
    """The choice with the best worst case in this step. Refuses a large problem.

    The arguments are those of `ram`.
    """
    return _select("optimal", f, elements, alpha, beta, history)


def worst_removal(
    f: SetFunction, chosen: Iterable[E], beta: int, history: Iterable[Any] = frozenset()
) -> tuple[E, ...]:
    """The `beta` of the `chosen` elements whose loss hurts most. Refuses a large problem.

    `f` and `history` are as for `ram`.
    """
    members = _distinct(chosen)
    check_counts(len(members), beta)
    objective = FunctionObjective(_finite(f), members, frozenset(history))
    return tuple(members[index] for index in worst_case(objective, range(len(members)), beta)[1])


def pre_failure_value(
    f: SetFunction,
    chosen: Iterable[Hashable],
    beta: int,
    history: Iterable[Any] = frozenset(),
    *,
    submodular: bool = False,
) -> float:
    """At most f of the history and the survivors, whichever `beta` of the `chosen` fail.

    This is the paper's Algorithm 3. `f` and `history` are as for `ram`. Say that f is `submodular`
    only if it is: that allows a method for many elements.
    """
    members = _distinct(chosen)
    check_counts(len(members), beta)
    objective = FunctionObjective(_finite(f), members, frozenset(history), submodular=submodular)
    return objective.history_value + pre_failure_gain(objective, range(len(members)), beta)


def curvature(f: SetFunction, elements: Iterable[Hashable]) -> Curvature:
    """How far a submodular `f` is from a sum over the `elements`, from 0 to 1. Always exact."""
    members, f = _distinct(elements), _finite(f)
    everything = frozenset(members)
    last = f(everything) - np.array([f(everything - {member}) for member in members])
    first = np.array([f(frozenset([member])) for member in members]) - f(frozenset())
    return curvatures.from_marginals(last, first)


def total_curvature(f: SetFunction, elements: Iterable[Hashable]) -> Curvature:
    """How far any `f` that never decreases is from a sum over the `elements`, from 0 to 1.

    Exact for up to 16 elements. Beyond that it is sampled, and `.estimated` is true.
    """
    members, f = _distinct(elements), _finite(f)

    def values(masks: Mask) -> Array:
        return np.array([f(frozenset(compress(members, mask))) for mask in masks.tolist()])

    if len(members) <= MAX_EXACT_ELEMENTS:
        return curvatures.exact_total_curvature(values, len(members))
    return curvatures.sampled_total_curvature(values, len(members))


def _select(
    policy: str,
    f: SetFunction,
    elements: Iterable[E],
    alpha: int,
    beta: int,
    history: Iterable[Any],
) -> tuple[E, ...]:
    check_counts(alpha, beta)
    members = _distinct(elements)
    objective = FunctionObjective(_finite(f), members, frozenset(history))
    budget = Budget(min(alpha, len(members)), min(beta, len(members)), brief=True)
    return tuple(members[index] for index in POLICIES[policy](objective, budget).chosen)


def _distinct(elements: Iterable[E]) -> list[E]:
    members = in_order(elements)
    for member, count in Counter(members).items():
        if count > 1:
            raise InputError(f"the element {member!r} is repeated")
    return members


def _finite(f: SetFunction) -> SetFunction:
    def checked(members: frozenset[Any]) -> float:
        value = float(f(members))
        if not isfinite(value):
            raise InputError(f"f must be finite, but gives {value} for {set(members) or '{}'}")
        return value

    return checked
