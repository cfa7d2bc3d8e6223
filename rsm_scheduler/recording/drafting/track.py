"""Values over time, and what they show of their own rate and noise. Times are in seconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from rsm_scheduler.arrays import Array

LEAST_SAMPLES = 5
KEPT_SHARE, KEPT_RMS = 95, 0.871  # the smallest 95% of normal errors have this share of their RMS
JUMP_SIGMA, LEAST_JUMP = 10.0, 1.0  # A step beyond both, the second in metres, is no motion.


def spread(errors: Array) -> Array:
    """The std of each column about 0, which a few spikes do not change."""
    squares = np.sort(np.square(errors), axis=0)[: max(len(errors) * KEPT_SHARE // 100, 1)]
    return np.asarray(np.sqrt(squares.mean(axis=0)) / KEPT_RMS)


@dataclass(frozen=True, eq=False)
class Track:
    times: Array  # ascending
    values: Array  # a row for each time

    @cached_property
    def period(self) -> float:
        """The mean gap, without the outages."""
        gaps = np.diff(self.times)
        return float(gaps[gaps <= 3 * np.percentile(gaps, 75)].mean())

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def repeats(self) -> int:
        """How often each reading comes, where a logger holds it until the next."""
        changes = np.flatnonzero(np.diff(self.values, axis=0).any(axis=1))
        return int(np.median(np.diff(changes))) if len(changes) >= LEAST_SAMPLES else 1

    @cached_property
    def noise(self) -> Array:
        """From third differences, which cancel smooth motion, and miss any slow error."""
        if self.repeats > 1:  # A held reading grows stale, and counts only once.
            steps = np.diff(self.values, axis=0)
            return np.asarray(spread(steps[steps.any(axis=1)]) * np.sqrt(self.repeats / 2))
        times = np.lib.stride_tricks.sliding_window_view(self.times, 4)
        gaps = times[:, :, None] - times[:, None, :] + np.eye(4)
        weights = 1 / gaps.prod(axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        values = np.lib.stride_tricks.sliding_window_view(self.values, 4, axis=0)
        return spread(np.einsum("nk,nak->na", weights, values - values[:, :, :1]))

    @cached_property
    def extent(self) -> Array:
        """How far each column ranges."""
        return np.asarray(np.diff(np.percentile(self.values, [2, 98], axis=0), axis=0)[0])

    @property
    def has_height(self) -> bool:
        return self.values.shape[1] == 3 and bool(self.values[:, 2].any())

    def at(self, times: Array, ago: float = 0.0) -> Array:
        # Counted from the start, since a date in seconds is too coarse to take a small `ago` from.
        asked, known = times - self.times[0] - ago, self.times - self.times[0]
        return np.column_stack([np.interp(asked, known, column) for column in self.values.T])

    def covers(self, times: Array, margin: float = 0.0) -> Array:
        """Whether it has samples all the way from `margin` before each time to as long after."""
        holes = np.cumsum(np.diff(self.times, prepend=self.times[0]) > max(3 * self.period, 1.0))
        first = np.searchsorted(self.times, times - margin, "right") - 1
        last = np.searchsorted(self.times, times + margin)
        inside = (first >= 0) & (last < len(self.times))
        return np.asarray(inside & (holes[first] == holes[np.minimum(last, len(holes) - 1)]))

    def integral(self) -> "Track":
        steps = (self.values[1:] + self.values[:-1]) / 2 * np.diff(self.times)[:, None]
        return Track(self.times, np.cumsum(np.vstack([0 * steps[:1], steps]), axis=0))

    def rate_at(self, times: Array, span: float, ago: float = 0.0) -> Array:
        """The mean rate of change over `span` around each time."""
        return np.asarray((self.at(times, ago - span / 2) - self.at(times, ago + span / 2)) / span)

    def bend_at(self, times: Array, step: float) -> Array:
        """The mean second derivative, from `step` before each time to as long after."""
        bend = self.at(times + step) - 2 * self.at(times) + self.at(times - step)
        return np.asarray(bend / step**2)

    def without_jumps(self) -> "Track":
        """Each sudden step gives way to the motion around it."""
        steps, gaps = np.diff(self.values, axis=0), np.diff(self.times)[:, None]
        excess = steps - median_filter(steps / gaps, size=(5, 1), mode="mirror") * gaps
        is_jump = np.abs(excess) > np.maximum(JUMP_SIGMA * self.noise, LEAST_JUMP)
        jumps = np.cumsum(excess * (is_jump & (gaps < 3 * self.period)), axis=0)
        return Track(self.times, self.values - np.vstack([0 * steps[:1], jumps]))

    def turned(self, angle: float) -> "Track":
        """About the vertical."""
        values, cos, sin = self.values.copy(), np.cos(angle), np.sin(angle)
        values[:, :2] = values[:, :2] @ [[cos, sin], [-sin, cos]]
        return Track(self.times, values)


def track_of(times: Array, values: Array) -> Track | None:
    """Of the finite rows, one for each time. None if they are too few to tell anything."""
    is_usable = (np.abs(values) < 1e9).all(axis=1)
    unique, rows = np.unique(times[is_usable], return_index=True)
    return Track(unique, values[is_usable][rows]) if len(unique) >= LEAST_SAMPLES else None
