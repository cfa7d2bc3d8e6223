"""All that a threat can remove from a selection: listed if it can be, and else counted."""

import numpy as np

from rsm_scheduler.arrays import Indices, Mask
from rsm_scheduler.selection.exposure import Exposure, Strikes
from rsm_scheduler.selection.subsets import distinct_rows, enumeration_cost, subset_masks

MAX_ENUMERATED_REMOVALS = 20_000
MAX_COUNTED_CASES = 30


def is_enumerable(alpha: int, beta: int) -> bool:
    return beta <= 1 or enumeration_cost(alpha, alpha - beta) <= MAX_ENUMERATED_REMOVALS


def survivor_masks(
    members: Indices, beta: int, exposure: Exposure, most: int | None = None
) -> Mask | None:
    """What each of the largest removals leaves. None if there are over `most`."""
    strikes, most = exposure.strikes(members), most or MAX_ENUMERATED_REMOVALS
    sizes = (~strikes.taken).sum(axis=1).tolist()
    if not strikes.is_exact or sum(enumeration_cost(n, max(n - beta, 0)) for n in sizes) > most:
        return None
    parts = []
    for taken, size in zip(strikes.taken, sizes, strict=True):
        spared = subset_masks(size, max(size - beta, 0))
        parts.append(np.zeros((len(spared), len(members)), bool))
        parts[-1][:, ~taken] = spared
    return distinct_rows(np.concatenate(parts))[0]


def counted_cases(
    members: Indices, beta: int, exposure: Exposure | None
) -> list[tuple[list[int], int]]:
    """Some members, and how many of them fail. No removal is worse than the worst of these."""
    strikes = exposure.strikes(members) if exposure else Strikes.none(len(members))
    taken, lost = strikes.taken, beta + strikes.unlisted
    if len(taken) > MAX_COUNTED_CASES:
        # The largest strikes stay as they are. The others count as their number of failures.
        order = np.argsort(-taken.sum(axis=1), kind="stable")
        rest = min(lost + int(taken[order[MAX_COUNTED_CASES]].sum()), len(members))
        return [*_cases(members, taken[order[:MAX_COUNTED_CASES]], lost), (members.tolist(), rest)]
    return _cases(members, taken, lost)


def _cases(members: Indices, taken: Mask, lost: int) -> list[tuple[list[int], int]]:
    return [(members[~row].tolist(), min(lost, int((~row).sum()))) for row in taken]
