"""Bounds on the worst case from small blocks of a set, where its removals are too many to list."""

from collections.abc import Callable, Iterator, Sequence
from heapq import merge
from itertools import islice
from math import ceil

import numpy as np

BLOCK = 10

# The least value that so many members of a block leave. No value falls as survivors are added.
Least = Callable[[Sequence[int], int], float]


def blocks_of(chosen: Sequence[int]) -> list[Sequence[int]]:
    """Parts that are small enough to try all of their subsets."""
    count = ceil(len(chosen) / BLOCK)
    return [chosen[block::count] for block in range(count)]


def bounding_cost(size: int) -> int:
    """Two tables of every block's subsets, whose many small parts take twice their share."""
    return int(4 * ceil(size / BLOCK) * 2**BLOCK)


def by_best_block(chosen: Sequence[int], beta: int, least: Least) -> float:
    """Survivors are worth at least what their part in any one block is.

    To push every block below a level, the attacker spends one removal for each block and count
    whose value is at or above it.
    """

    def falling(block: Sequence[int]) -> Iterator[float]:
        return (least(block, count) for count in range(len(block), -1, -1))

    return next(islice(merge(*map(falling, blocks_of(chosen)), reverse=True), beta, None))


def by_pooling(chosen: Sequence[int], beta: int, least_as_all: Least) -> float:
    """For a value that is concave in the survivors' information. Someone must survive.

    Let each block's survivors stand in for all of them, with their information multiplied to make
    up the number: `least_as_all` is the value of that. The real information is a weighted mean of
    the stand-ins', so by Jensen's inequality its value is at least the same mean of theirs.
    """
    survivors = len(chosen) - beta
    worst = np.full(survivors + 1, np.inf)  # by the number that survive in the blocks so far
    worst[0] = 0.0
    for block in blocks_of(chosen):
        before = worst.copy()
        for count in range(1, min(len(block), survivors) + 1):
            share = count / survivors * least_as_all(block, count)
            np.minimum(worst[count:], before[:-count] + share, out=worst[count:])
    return float(worst[survivors])
