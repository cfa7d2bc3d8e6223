"""Picking the best, with ties going to the earlier element."""

from itertools import pairwise

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.selection.capacity import Capacity

# Scores this close are a tie. Without it, rounding would decide between equal sensors.
TIE = 1e-12
# A move must win by more than rounding, or equal elements would be swapped for ever.
MARGIN = 1e-9


def first_best(scores: Array) -> int:
    best = int(scores.argmax())
    top = scores.item(best)
    return int((scores >= top - TIE * abs(top)).argmax())


def best_few(scores: Array, count: int, capacity: Capacity | None = None) -> list[int]:
    """The `count` best elements that fit together, best first."""
    if not capacity and count == 1:
        return [first_best(scores)]
    if not capacity and count < len(scores):
        order = scores.argpartition(-count - 1)[-count - 1 :]
        top = sorted(zip(scores[order].tolist(), order.tolist(), strict=True), reverse=True)
        if all(lower < upper - TIE * abs(upper) for (upper, _), (lower, _) in pairwise(top)):
            return [element for _, element in top[:count]]  # No tie needs breaking.
    remaining = np.array(scores)
    picks: list[int] = []
    for _ in range(count):
        if capacity:
            if not (fits := capacity.admits(picks)).any():
                break
            remaining[~fits] = -np.inf
        picks.append(first_best(remaining))
        remaining[picks[-1]] = -np.inf
    return picks


def best_first(scores: Array, count: int) -> Indices:
    """The places of the `count` best, in order, without sorting the others."""
    contenders = np.flatnonzero(~(scores < np.partition(scores, -count)[-count]))
    return contenders[(-scores[contenders]).argsort(kind="stable")][:count]
