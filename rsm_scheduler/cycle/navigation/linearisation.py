"""Fits a line to each reading that has no closed form."""

from collections.abc import Iterator

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.cycle.navigation.imm import Bank
from rsm_scheduler.cycle.navigation.rows import Cycle
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor

SHARED_REACH = 2.0  # sigma of a belief, over which its lines serve other filters too
# A line's misfit lasts as long as the estimate's error, so it does not average away as noise does.
MISFIT_SECONDS = 7.0


def fit_lines(cycle: Cycle, predicted: Bank, axes: int, errors: ErrorModel) -> dict[int, Array]:
    """Equation 5, by the readings' numbers. Each is (filters, the reading's axes, columns).

    The columns are the slopes by the position and the velocity, what those are to explain, and the
    whitened variance that the misfit adds. The last but one is NaN where the model fails.
    """
    moving, count = slice(2 * axes), len(predicted.weights)
    whole = map(predicted.combined, range(count))
    beliefs = [Belief(it.state[moving], it.covariance[moving, moving]) for it in whole]
    groups, lines = list(_alike(beliefs)), {}
    for number, reading in enumerate(cycle.readings):
        if not isinstance(sensor := reading.spec.model, ModelledSensor):
            continue
        lines[number] = table = np.zeros((count, sensor.rows, 2 * axes + 2))
        table[..., -2] = np.nan
        sharing = errors.sharing(
            errors.first_row(reading.name, sensor.rows), reading.time, MISFIT_SECONDS
        )
        for belief, alike in groups:
            then = belief.state.copy()
            then[:axes] -= (cycle.stamps[-1] - reading.time) / SECOND * then[axes:]
            mounted = then.copy()
            mounted[: len(reading.lever)] += reading.lever
            if line := sensor.line_over(mounted, belief.covariance):
                explained = sensor.wrapped(reading.value - line.value) + line.slopes @ then
                added = sharing * line.added_variances(reading.whitener)
                table[alike] = np.column_stack([line.slopes, explained, added])
    return lines


def _alike(beliefs: list[Belief]) -> Iterator[tuple[Belief, list[int]]]:
    """Groups the filters, each group with the belief of its first.

    So a filter that a liar has not moved gets lines over its own belief.
    """
    states = np.array([it.state for it in beliefs])
    variances = np.array([it.covariance.diagonal() for it in beliefs])
    left = np.arange(len(beliefs))
    while len(left):
        first = left[0]
        spreads = variances[left] + (states[left] - states[first]) ** 2
        is_alike = (spreads <= SHARED_REACH**2 * variances[first]).all(axis=1) | (left == first)
        yield beliefs[first], left[is_alike].tolist()
        left = left[~is_alike]
