"""Tables of subsets, for exact searches."""

from functools import lru_cache
from itertools import chain, combinations
from math import comb

import numpy as np

from rsm_scheduler.arrays import Indices


def enumeration_cost(size: int, members: int) -> int:
    """The number of subsets, with a long one counted as several."""
    return comb(size, members) * (1 + members // 16)


@lru_cache(maxsize=128)
def subsets(size: int, members: int) -> Indices:
    """Every subset of range(size) with that many members: ascending rows, in lexical order."""
    flat = np.fromiter(chain.from_iterable(combinations(range(size), members)), dtype=np.intp)
    table = flat.reshape(comb(size, members), members)
    table.flags.writeable = False
    return table


def row_numbers(size: int, rows: Indices) -> Indices:
    """Where each ascending row (the last axis) stands in `subsets(size, members)`."""
    members = rows.shape[-1]
    numbers = np.full(rows.shape[:-1], comb(size, members) - 1, dtype=np.intp)
    for place in range(members):
        later = np.array([comb(size - 1 - value, members - place) for value in range(place, size)])
        numbers -= later[rows[..., place] - place]
    return numbers
