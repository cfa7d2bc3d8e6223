"""Picking the best, with ties going to the earlier element."""

import numpy as np

from rsm_scheduler.arrays import Array

# Scores this close are a tie. Without it, rounding would decide between equal sensors.
TIE = 1e-12


def first_best(scores: Array) -> int:
    best = int(scores.argmax())
    top = scores.item(best)
    return int((scores >= top - TIE * abs(top)).argmax())


def best_few(scores: Array, count: int) -> list[int]:
    """The `count` best elements, best first."""
    remaining = np.array(scores)
    picks = []
    for _ in range(count):
        picks.append(first_best(remaining))
        remaining[picks[-1]] = -np.inf
    return picks
