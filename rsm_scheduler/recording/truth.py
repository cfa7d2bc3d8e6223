"""The true position at any time, from a stream of timed positions."""

from collections.abc import Iterable, Sequence

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND

# Across a longer hole in the truth, a straight line would be a guess.
MAX_GAP = 2 * SECOND

TimedPosition = tuple[int, Sequence[float]]


class Truth:
    def __init__(self, positions: Iterable[TimedPosition] = ()) -> None:
        self._positions = iter(positions)
        self._before: TimedPosition | None = None
        self._after = next(self._positions, None)
        self._uncovered_since: int | None = None  # the last time asked for, if it had no truth

    def at(self, time: int, velocity: Array | None = None) -> Array | None:
        """Ask for times in ascending order.

        A checkpoint, which has no neighbour to interpolate to, is given at the next time that is
        asked for. It is carried there at the estimate's `velocity`, so that the error is the one
        at the checkpoint's own time.
        """
        position, since = self._interpolated(time), self._uncovered_since
        self._uncovered_since = time if position is None else None
        if position is None and velocity is not None and since is not None and self._before:
            passed, checkpoint = self._before
            if max(since, time - MAX_GAP) < passed < time:
                return np.asarray(velocity * ((time - passed) / SECOND) + checkpoint)
        return position

    def _interpolated(self, time: int) -> Array | None:
        while self._after and self._after[0] <= time:
            self._before, self._after = self._after, next(self._positions, None)
        if self._before and self._before[0] == time:
            return np.array(self._before[1])
        if not self._before or not self._after:
            return None
        (start, first), (end, second) = self._before, self._after
        if time < start or end - start > MAX_GAP:
            return None
        share = (time - start) / (end - start)
        return np.array([a + (b - a) * share for a, b in zip(first, second, strict=True)])
