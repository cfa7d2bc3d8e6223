"""Integrates the IMU's samples between any two times. Times are in nanoseconds."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from math import isnan
from statistics import median
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND, Sample

GRAVITY = 9.80665
# Slower samples alias a vehicle's vibration, and integrate to worse than nothing.
LONGEST_GAP = 45 * SECOND // 1000
# The newest sample stands in for those that are still on their way, for so long.
LONGEST_HOLD = SECOND // 10
LARGEST_FORCE = 40 * GRAVITY
# No vehicle accelerates up or down this hard, in m/s², on average over that many samples.
LARGEST_CLIMB, CLIMB_SAMPLES = 6.0, 400
NO_INCREMENTS: Array = np.empty((0, 2, 12))


class Increment(NamedTuple):
    change: Array  # (2, 3): what the acceleration adds to the position, and to the velocity
    by_force: Array  # (2, 3, 3): the same for a unit of force along each of the body's axes


class ImuLog:
    """Each sample stands for the time since the one before it."""

    def __init__(self) -> None:
        self._times: list[int] = []
        self._rows: list[Array] = []  # the acceleration in the world, then the rotation
        self._climb, self._count = 0.0, 0
        self._refusal = ""

    def add(self, sample: Sample) -> bool:
        """Returns whether it was of use."""
        values = sample.value.tolist()
        self._refusal = sample.problem
        if sample.problem:
            return False
        if len(values) != 12 or not all(abs(value) <= LARGEST_FORCE for value in values):
            self._refusal = "its samples are not finite, or huge"
            return False
        x, y, z = values[:3]
        row = [values[at] * x + values[at + 1] * y + values[at + 2] * z for at in (3, 6, 9)]
        row[2] -= GRAVITY
        self._count = min(self._count + 1, CLIMB_SAMPLES)
        self._climb += (row[2] - self._climb) / self._count
        if abs(self._climb) > LARGEST_CLIMB:
            self._refusal = "it does not show gravity as +9.8 m/s² up; check its unit and frame"
            return False
        place = bisect_left(self._times, sample.time)
        if place == len(self._times) or self._times[place] != sample.time:
            self._times.insert(place, sample.time)
            self._rows.insert(place, np.array(row + values[3:]))
        return True

    def forget_before(self, time: int) -> None:
        count = max(bisect_left(self._times, time) - 2, 0)
        del self._times[:count], self._rows[:count]

    def problem_at(self, now: int) -> str:
        count = bisect_right(self._times, now)
        times = self._times[max(count - 5, 0) : count]
        gap = median([after - before for before, after in pairwise(times)] or [0])
        if gap > LONGEST_GAP and now - times[-1] <= 3 * gap + LONGEST_HOLD:
            return f"it is too slow to integrate, below {SECOND / LONGEST_GAP:.0f} Hz"
        if not times or now - times[-1] > LONGEST_HOLD:
            return self._refusal or ("it has stopped" if times else "it has not been heard")
        return ""

    def between(self, start: int, end: int) -> Increment | None:
        """None unless samples cover all of that time closely."""
        sums = self.increments([start, end])[0]
        return None if isnan(sums[0, 0]) else Increment(sums[:, :3], sums[:, 3:].reshape(2, 3, 3))

    def increments(self, stamps: list[int]) -> Array:
        """From each stamp to the next, as (steps, 2, 12): the fields of `Increment`, side by side.

        A step is NaN unless samples cover all of it closely.
        """
        last = min(bisect_left(self._times, stamps[-1]), len(self._times) - 1)
        first = max(min(bisect_right(self._times, stamps[0]), last), 1)
        if last < first:
            return np.full((len(stamps) - 1, 2, 12), np.nan)
        times = [(it - stamps[-1]) / SECOND for it in self._times[first - 1 : last + 1]]
        edges = np.array([*times[:-1], 0.0])
        bounds = np.array([(it - stamps[-1]) / SECOND for it in stamps])[:, None]
        # Where each sample's time begins and ends within each step, from the step's end.
        within = np.minimum(np.maximum(edges, bounds[:-1]), bounds[1:]) - bounds[1:]
        integrals = np.array([within**2 / -2, within]).swapaxes(0, 1)
        weights = integrals[..., 1:] - integrals[..., :-1]
        sums = weights.dot(self._rows[first : last + 1])
        gaps = pairwise(self._times[first - 1 : last + 1])
        holes = [n for n, (before, after) in enumerate(gaps) if after - before > LONGEST_GAP]
        for step, (start, end) in enumerate(pairwise(stamps)):
            is_spanned = self._times[0] <= start < end <= self._times[-1] + LONGEST_HOLD
            if not is_spanned or (holes and weights[step, 1, holes].any()):
                sums[step] = np.nan
        return np.asarray(sums)
