"""The exact value of the whole sequential game: the yardstick for the theorems."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from itertools import combinations
from math import comb, prod

from rsm_scheduler.errors import InputError
from rsm_scheduler.selection.budget import check_counts
from rsm_scheduler.selection.objective import SetFunction
from rsm_scheduler.selection.ordering import in_order

MAX_PLAYS = 1_000_000


def game_value(
    f: SetFunction,
    steps: Iterable[Iterable[Hashable]],
    alpha: int | Sequence[int],
    beta: int | Sequence[int],
) -> float:
    """max min … max min of f over the survivors of all steps.

    Args:
        f: The value of a frozenset of elements.
        steps: Each step's elements. A game of over a million plays is refused.
        alpha: How many are chosen: one number, or one for each step.
        beta: How many of those are removed, likewise.
    """
    elements = [tuple(step) for step in in_order(steps)]
    alphas, betas = (
        list(count) if isinstance(count, Sequence) else [count] * len(elements)
        for count in (alpha, beta)
    )
    if not len(alphas) == len(betas) == len(elements):
        raise InputError(f"alpha and beta need one entry for each of the {len(elements)} steps")
    rounds = []
    for step, chosen, removed in zip(elements, alphas, betas, strict=True):
        check_counts(chosen, removed)
        rounds.append((step, min(chosen, len(step)), min(removed, len(step))))
    if prod(comb(len(step), a) * comb(a, b) for step, a, b in rounds) > MAX_PLAYS:
        raise InputError(
            f"the exact game is limited to {MAX_PLAYS:,} plays, and this one has more; "
            "use 'optimal' or 'refined' step by step instead"
        )

    @cache
    def value(done: int, history: frozenset[Hashable]) -> float:
        if done == len(rounds):
            return f(history)
        step, chosen, removed = rounds[done]
        return max(
            min(
                value(done + 1, history.union(survivors))
                for survivors in combinations(selection, chosen - removed)
            )
            for selection in combinations(step, chosen)
        )

    return value(0, frozenset())
