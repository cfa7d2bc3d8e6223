"""The true position at any time, from a stream of timed positions."""

from collections.abc import Iterable

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND

# Across a longer hole in the truth, a straight line would be a guess.
MAX_GAP = 2 * SECOND


class Truth:
    def __init__(self, positions: Iterable[tuple[int, Array]] = ()) -> None:
        self._positions = iter(positions)
        self._before: tuple[int, Array] | None = None
        self._after = next(self._positions, None)

    def at(self, time: int) -> Array | None:
        """Interpolated. Ask for times in ascending order."""
        while self._after and self._after[0] <= time:
            self._before, self._after = self._after, next(self._positions, None)
        if self._before and self._before[0] == time:
            return self._before[1]
        if not self._before or not self._after:
            return None
        (start, first), (end, second) = self._before, self._after
        if time < start or end - start > MAX_GAP:
            return None
        return np.asarray(first + (second - first) * ((time - start) / (end - start)))
