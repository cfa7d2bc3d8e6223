"""Steps the bank through a cycle, fitting a line to each reading that has no closed form."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.cycle.navigation.imm import Bank, Rows, Steps, step_bank
from rsm_scheduler.cycle.readings import Reading
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.sensors.modelled import ModelledSensor

SHARED_REACH = 2.0  # sigma of a belief, over which its lines serve other filters too


class Curve(NamedTuple):
    """A reading whose rows are yet to be filled in."""

    first_row: int
    sensor: ModelledSensor
    reading: Reading
    scaling: Array
    sharing: float  # samples that have the same misfit


class Cycle(NamedTuple):
    steps: Steps
    rows: Rows
    curves: Sequence[Curve]
    end: int
    axes: int

    def predicted(self, bank: Bank, models: Indices) -> Bank:
        """At its end, had nothing been measured."""
        rows, none = Rows._make(it[:0] for it in self.rows), np.zeros((0, len(models)))
        return step_bank(bank, self.steps, rows, models, none > 0, none, 0.0, self.axes)[0]

    def step(
        self, bank: Bank, models: Indices, fused: Mask, gates: Array, widest: float
    ) -> tuple[Bank, Array]:
        """As `step_bank`. A filter that a liar has not moved gets lines over its own belief."""
        if not self.curves:
            return step_bank(bank, self.steps, self.rows, models, fused, gates, widest, self.axes)
        stepped, innovations = self.predicted(bank, models), np.zeros((*fused.shape, 3))
        moving = slice(2 * self.axes)
        whole = map(stepped.combined, range(len(models)))
        beliefs = [Belief(it.state[moving].copy(), it.covariance[moving, moving]) for it in whole]
        for belief, alike in _alike(beliefs):
            arguments = models[alike], fused[:, alike], gates[:, alike], widest, self.axes
            part, innovations[:, alike] = step_bank(
                bank.take(alike), self.steps, self._rows_over(belief), *arguments
            )
            for array, its_part in zip(stepped, part, strict=True):
                array[alike] = its_part
        return stepped, innovations

    def _rows_over(self, belief: Belief) -> Rows:
        """Equation 5. Where a model fails, its rows stay empty and say nothing."""
        rows, axes = self.rows, self.axes
        designs, values, noises = rows.designs.copy(), rows.values.copy(), rows.noises.copy()
        for first, sensor, reading, scaling, sharing in self.curves:
            own, then = slice(first, first + sensor.rows), belief.state.copy()
            then[:axes] -= (self.end - reading.time) / SECOND * then[axes:]
            mounted = then.copy()
            mounted[: len(reading.lever)] += reading.lever
            if line := sensor.line_over(mounted, belief.covariance):
                designs[own, : 2 * axes] = scaling @ line.slopes
                residual = sensor.wrapped(reading.value - line.value)
                values[own] = scaling @ (residual + line.slopes @ then)
                noises[own] += sharing * line.added_variances(scaling)
            else:
                designs[own] = 0
        return rows._replace(designs=designs, values=values, noises=noises)


def _alike(beliefs: list[Belief]) -> Iterator[tuple[Belief, list[int]]]:
    """Groups the filters, each group with the belief of its first."""
    states = np.array([it.state for it in beliefs])
    variances = np.array([it.covariance.diagonal() for it in beliefs])
    left = np.arange(len(beliefs))
    while len(left):
        first = left[0]
        spreads = variances[left] + (states[left] - states[first]) ** 2
        is_alike = (spreads <= SHARED_REACH**2 * variances[first]).all(axis=1) | (left == first)
        yield beliefs[first], left[is_alike].tolist()
        left = left[~is_alike]
