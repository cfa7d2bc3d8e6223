"""Page's cumulative-sum (CUSUM) tests, for each channel in each filter of the bank."""

from collections.abc import Iterable, Sequence
from copy import copy
from enum import IntEnum
from math import log
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.navigation.imm import MAIN
from rsm_scheduler.cycle.navigation.records import Channel

FALSE_ALARM_SECONDS = 3600.0  # the mean time between two, while all is well
# The faults that the tests are tuned to. They find larger ones sooner.
BIAS, NOISE, OUTLIER_ODDS = 1.0, 3.0, 9.0  # in sigma; times the std; to one

OFFSET_SAMPLES = 20


class Test(IntEnum):
    HIGH, LOW, NOISY, OUTLIERS = range(4)
    MISFIT = 4  # It raises no alarm, since a manoeuvre feeds it too. It ranks the filters.


class Tested(NamedTuple):
    """A cycle's measurements."""

    rows: list[int]  # of their channels, among the sums
    innovations: Array  # (measurements, filters, 3), from `step_bank`
    passed: Mask  # (measurements, filters): the gate
    allowances: Array  # for a slow error that is not yet learned, in sigma


class Cusums:
    def __init__(self) -> None:
        self.index: dict[Channel, int] = {}
        self.sums = np.zeros((0, len(Test), 1))  # (channels, tests, filters)
        self.quiet_at = np.zeros(0, dtype=np.int64)  # when each last was so in the main filter
        self.offsets = np.zeros(0)  # the running mean of its innovations there, in stated sigma
        self._samples, self._seconds = 1, 1.0

    def copy(self) -> "Cusums":
        twin = copy(self)
        twin.sums, twin.quiet_at = self.sums.copy(), self.quiet_at.copy()
        twin.offsets = self.offsets.copy()
        return twin

    @property
    def threshold(self) -> float:
        """Equation 13. Each of four tests has a false alarm in at most exp(−h) of its samples."""
        return log(4 * FALSE_ALARM_SECONDS * max(self._samples / self._seconds, 1))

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

    def gates(self, rows: list[int], gate: float, axes: list[int]) -> Array:
        """The g of equation 6, as (rows, filters), for samples of so many axes."""
        usual = gate**2 + 2 * np.log(axes)[:, None]
        return np.asarray(
            np.sqrt(usual - np.minimum(2 * self.sums[rows, Test.OUTLIERS], usual / 2))
        )

    def add(self, tested: Tested, fused: Mask, seconds: float, now: int) -> None:
        """A cycle of that length."""
        rows, innovations = tested[:2]
        self.sums = add_to_cusums(self.sums, tested, fused, self.threshold)
        residuals = (innovations[:, MAIN, 0] * np.exp(innovations[:, MAIN, 2] / 2)).tolist()
        for row, residual in zip(rows, residuals, strict=True):
            self.offsets[row] += (residual - self.offsets[row]) / OFFSET_SAMPLES
        self.quiet_at[self.sums[:, : Test.MISFIT, MAIN].max(axis=1) < 1] = now
        self._samples, self._seconds = self._samples + len(rows), self._seconds + seconds


def add_to_cusums(sums: Array, tested: Tested, fused: Mask, threshold: float) -> Array:
    """Equation 12. `fused` is (channels, filters)."""
    if compiled.in_use:
        faults = BIAS, NOISE, OUTLIER_ODDS
        return compiled.kernel.add_to_cusums(sums, *tested, fused, threshold, *faults)
    rows, innovations, passed, allowances = tested
    normalised, misfits = np.where(passed, innovations[..., 0], 0), innovations[..., 1]
    drifts, widening = allowances[:, None] + BIAS / 2, (1 - NOISE**-2) / 2
    increments = np.empty((len(rows), *sums.shape[1:]))
    increments[:, Test.HIGH] = BIAS * (normalised - drifts)
    increments[:, Test.LOW] = BIAS * (-normalised - drifts)
    increments[:, Test.NOISY] = widening * normalised**2 - log(NOISE)
    increments[:, : Test.OUTLIERS] *= passed[:, None]
    increments[:, Test.OUTLIERS] = np.where(passed, -1, 1) * log(OUTLIER_ODDS)
    increments[:, Test.MISFIT] = widening * misfits - log(NOISE)
    # A ceiling lets a test fall silent soon after a long fault.
    sums, ceilings = sums.copy(), threshold * np.where(fused[rows], 2, 1 / 2)
    for row, increment, ceiling in zip(rows, increments, ceilings, strict=True):
        sums[row] = np.minimum(np.maximum(sums[row] + increment, 0), ceiling)
    return sums
