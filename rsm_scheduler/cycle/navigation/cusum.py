"""Page's cumulative-sum (CUSUM) tests, for each channel in each filter of the bank."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from math import log
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.copying import twin_of
from rsm_scheduler.cycle.navigation.imm import MAIN
from rsm_scheduler.cycle.navigation.records import Channel

FALSE_ALARM_SECONDS = 3600.0  # the mean time between two, while all is well
# The faults that the tests are tuned to. They find larger ones sooner.
BIAS, NOISE, OUTLIER_ODDS = 1.0, 3.0, 9.0  # in sigma; times the std; to one

OFFSET_SAMPLES = 20


class Test(IntEnum):
    HIGH, LOW, NOISY, OUTLIERS = range(4)
    MISFIT = 4  # It raises no alarm, since a manoeuvre feeds it too. It ranks the filters.


class Tests(NamedTuple):
    """The sums of `Cusums`, as one cycle finds or leaves them."""

    rows: list[int]  # of each measurement's channel
    fused: Mask  # (channels, filters)
    threshold: float
    now: int
    sums: Array
    quiet_at: Indices
    offsets: Array

    def gates(self, gate: float, axes: list[int]) -> Array:
        """The g of equation 6, as (measurements, filters), for samples of so many axes."""
        usual, outliers = gate**2 + 2 * np.log(axes)[:, None], self.sums[self.rows, Test.OUTLIERS]
        return np.asarray(np.sqrt(usual - np.minimum(2 * outliers, usual / 2)))

    def after(self, innovations: Array, passed: Mask, doubts: Array) -> "Tests":
        """Equation 12. `passed` is (measurements, filters), and `doubts` are slow variances."""
        normalised, misfits = np.where(passed, innovations[..., 0], 0), innovations[..., 1]
        drifts, widening = 2 * np.sqrt(doubts)[:, None] + BIAS / 2, (1 - NOISE**-2) / 2
        increments = np.empty((len(self.rows), *self.sums.shape[1:]))
        increments[:, Test.HIGH] = BIAS * (normalised - drifts)
        increments[:, Test.LOW] = BIAS * (-normalised - drifts)
        increments[:, Test.NOISY] = widening * normalised**2 - log(NOISE)
        increments[:, : Test.OUTLIERS] *= passed[:, None]
        increments[:, Test.OUTLIERS] = np.where(passed, -1, 1) * log(OUTLIER_ODDS)
        increments[:, Test.MISFIT] = widening * misfits - log(NOISE)
        residuals = innovations[:, MAIN, 0] * np.exp(innovations[:, MAIN, 2] / 2)
        sums, offsets = self.sums.copy(), self.offsets.copy()
        for row, increment, residual in zip(self.rows, increments, residuals, strict=True):
            # A ceiling lets a test fall silent soon after a long fault.
            ceilings = self.threshold * np.where(self.fused[row], 2, 1 / 2)
            sums[row] = np.minimum(np.maximum(sums[row] + increment, 0), ceilings)
            offsets[row] += (residual - offsets[row]) / OFFSET_SAMPLES
        quiet_at = np.where(sums[:, : Test.MISFIT, MAIN].max(axis=1) < 1, self.now, self.quiet_at)
        return self._replace(sums=sums, quiet_at=quiet_at, offsets=offsets)


class Cusums:
    def __init__(self) -> None:
        self.index: dict[Channel, int] = {}
        self.sums = np.zeros((0, len(Test), 1))  # (channels, tests, filters)
        self.quiet_at = np.zeros(0, dtype=np.int64)  # when each last was so in the main filter
        self.offsets = np.zeros(0)  # the running mean of its innovations there, in stated sigma
        self._samples, self._seconds = 1, 1.0
        self.threshold = _threshold(1.0)

    def copy(self) -> "Cusums":
        twin = twin_of(self)
        twin.sums = self.sums.copy()
        return twin

    def peaks(self, rows: list[int] | slice = slice(None)) -> Array:
        """The highest of the four, as (channels, filters)."""
        return np.asarray(self.sums[rows, : Test.MISFIT].max(axis=1))

    def rows_of(self, channels: Iterable[Channel]) -> list[int]:
        return [self.index[it] for it in channels if it in self.index]

    def open(self, channels: Sequence[Channel], now: int) -> None:
        self.index = self.index | {it: at for at, it in enumerate(channels, len(self.index))}
        self.sums = np.concatenate([self.sums, np.zeros((len(channels), *self.sums.shape[1:]))])
        self.offsets = np.append(self.offsets, np.zeros(len(channels)))
        self.quiet_at = np.append(self.quiet_at, [now] * len(channels))

    def keep(self, channels: Sequence[Channel]) -> None:
        kept = self.rows_of(channels)
        self.index = {it: at for at, it in enumerate(channels)}
        self.sums, self.quiet_at, self.offsets = (
            self.sums[kept],
            self.quiet_at[kept],
            self.offsets[kept],
        )

    def tests(self, rows: list[int], fused: Mask, now: int) -> Tests:
        return Tests(rows, fused, self.threshold, now, self.sums, self.quiet_at, self.offsets)

    def adopt(self, tests: Tests, seconds: float) -> None:
        """After a cycle of that length."""
        self.sums, self.quiet_at, self.offsets = tests.sums, tests.quiet_at, tests.offsets
        self._samples, self._seconds = self._samples + len(tests.rows), self._seconds + seconds
        self.threshold = _threshold(self._samples / self._seconds)


def _threshold(per_second: float) -> float:
    """Equation 13. Each of four tests has a false alarm in at most exp(−h) of its samples."""
    return log(4 * FALSE_ALARM_SECONDS * max(per_second, 1))
