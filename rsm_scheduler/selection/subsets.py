"""Tables of subsets, for exact searches."""

from functools import lru_cache
from itertools import chain, combinations
from math import comb

import numpy as np

from rsm_scheduler.arrays import Indices, Mask


@lru_cache(maxsize=1024)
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


@lru_cache(maxsize=128)
def subset_masks(size: int, members: int) -> Mask:
    """`subsets`, with a column for each element. It has no rows if `members` is below 0."""
    table = subsets(size, members) if members >= 0 else np.empty((0, 0), dtype=np.intp)
    masks = np.zeros((len(table), size), bool)
    np.put_along_axis(masks, table, True, axis=1)
    masks.flags.writeable = False
    return masks


def distinct_rows(masks: Mask) -> tuple[Mask, Indices]:
    """And where each of the rows is among them."""
    if masks.shape[1] < 63:
        codes = masks @ (1 << np.arange(masks.shape[1]))
    else:
        packed = np.ascontiguousarray(np.packbits(masks, axis=1))
        codes = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    return masks[firsts], places
