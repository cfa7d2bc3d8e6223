"""Learns how widely each channel's samples scatter, from themselves and not from innovations."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import pi
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.readings import Reading

# What the scatter's variance may be, as a factor on the stated one, and how likely each is.
LEVELS = 2.0 ** np.arange(-6, 9)
LEVEL_PRIOR = np.array([0.18 / 6] * 6 + [0.8] + [0.02 / 8] * 8)
LEVEL_SECONDS = 60.0  # the mean time for which a level lasts


class Scatters(NamedTuple):
    """A row for each channel. Nothing changes it in place."""

    samples: Indices  # so far
    times: Indices  # (channels, 2): of the last two, the newest last
    values: Array  # (channels, 2)
    variances: Array  # (channels, 2): as stated
    chances: Array  # (channels, levels)
    levels: Array  # the median ones
    doubts: Array  # the slow variance that the level may not yet show

    @classmethod
    def unheard(cls, count: int) -> "Scatters":
        doubts = np.full(count, LEVEL_PRIOR @ np.maximum(1 - LEVELS, 0))
        recent = np.zeros((count, 2), np.int64), np.zeros((count, 2)), np.zeros((count, 2))
        chances = np.tile(LEVEL_PRIOR, (count, 1))
        return cls(np.zeros(count, np.int64), *recent, chances, np.ones(count), doubts)


def learn_levels(
    scatters: Scatters,
    readings: Sequence[Reading],
    rows: Sequence[int],
    ignored: Collection[int],
    state: Array,
    noise_terms: Array,
    gate: float,
) -> Scatters:
    """Equation 10. Each of the readings' axes has one of the `rows`; the `ignored` are skipped.

    `noise_terms` are the motion's, and `state` is where the vehicle is.
    """
    if compiled.in_use:
        given = scatters, readings, rows, ignored, state, noise_terms, gate
        return Scatters(*compiled.kernel.learn_levels(*given, LEVELS, LEVEL_PRIOR, LEVEL_SECONDS))
    scatters = Scatters._make(it.copy() for it in scatters)
    measured = [
        (reading, axis, gradient)
        for reading in readings
        for axis, gradient in enumerate(reading.spec.model.jacobian(state))
    ]
    differences = defaultdict(list)
    for number, (row, (reading, axis, gradient)) in enumerate(zip(rows, measured, strict=True)):
        earlier, times = scatters.samples[row], [*scatters.times[row].tolist(), reading.time]
        if number in ignored or (earlier and times[2] <= times[1]):
            continue
        form, lever = reading.spec.form, reading.lever
        stated = form.covariance if reading.covariance is None else reading.covariance
        values = [*scatters.values[row], reading.value[axis] - gradient[: len(lever)] @ lever]
        # Errors that add up show only a third as much in a second difference.
        variances = [*scatters.variances[row], stated[axis, axis] / (1 + 2 * form.is_differential)]
        if earlier >= 2:
            motion, is_angle = noise_terms @ gradient @ gradient, axis in form.angles
            differences[row].append(_second_difference(times, values, variances, motion, is_angle))
        scatters.samples[row] += 1
        scatters.times[row], scatters.values[row] = times[1:], values[1:]
        scatters.variances[row] = variances[1:]
    for row, table in differences.items():
        _weigh_levels(scatters, row, np.array(table), gate)
    return scatters


def _second_difference(
    times: list[int], values: list[float], variances: list[float], motion: Array, is_angle: bool
) -> tuple[float, ...]:
    """The last gap, the difference's square, and its variance from stated noise and from motion."""
    before, after = (times[1] - times[0]) / SECOND, (times[2] - times[1]) / SECOND
    earlier, later, ratio = values[1] - values[0], values[2] - values[1], after / before
    if is_angle:
        earlier, later = ((it + pi) % (2 * pi) - pi for it in (earlier, later))
    stated = variances[2] + (1 + ratio) ** 2 * variances[1] + ratio**2 * variances[0]
    linear, square, cube = motion
    moved = [((cube * it + square) * it + linear) * it for it in (before, after)]
    return after, (later - ratio * earlier) ** 2, stated, ratio**2 * moved[0] + moved[1]


def _weigh_levels(scatters: Scatters, row: int, differences: Array, gate: float) -> None:
    seconds, squared, stated, motion = differences.T[:, :, None]
    # Scatter that the motion hides shows no slow error. Any that is seen counts as white.
    levels = np.where(motion > stated, np.maximum(LEVELS, 1), LEVELS)
    variances = levels * stated + motion * (levels >= 1)
    costs = (np.minimum(squared / variances, gate**2) + np.log(variances)).sum(axis=0)
    lasting = np.exp(-seconds.sum() / LEVEL_SECONDS)
    chances = lasting * scatters.chances[row] + (1 - lasting) * LEVEL_PRIOR
    # Second differences overlap, so two of them count as one independent value.
    chances *= np.exp((costs.min() - costs) / 4)
    scatters.chances[row] = chances = chances / chances.sum()
    scatters.levels[row] = median = LEVELS[(chances.cumsum() < 1 / 2).sum()]
    scatters.doubts[row] = chances @ np.maximum(min(median, 1) - LEVELS, 0)
