"""Several Kalman filters that step together. Arrays have the filters on their first axis.

Where there is a compiled kernel, a step hands its work over. The numpy after it is the reference.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.linalg import identity


class Step(NamedTuple):
    """x' = transition x + shift + noise. A manoeuvre may exceed the motion's part of that."""

    transition: Array
    shift: Array
    motion_noise: Array
    other_noise: Array


class Measurement(NamedTuple):
    """Of m whitened rows, as each filter sees it."""

    rows: Array  # (filters, m, n): H
    residual: Array  # (filters, m): r
    noise: float  # its variance on each row


class Innovation(NamedTuple):
    """How a measurement compares with each filter. Its spread is S = H P Hᵀ + noise."""

    measurement: Measurement
    surprises: list[float]  # rᵀ S⁻¹ r
    log_spreads: list[float]  # logdet S
    spread: float  # trace S, of the first filter


class FilterBank:
    """No step changes it in place."""

    def __init__(self, states: Array, covariances: Array) -> None:
        self.states = states  # (filters, n)
        self.covariances = covariances  # (filters, n, n)

    @classmethod
    def of(cls, belief: Belief, count: int) -> "FilterBank":
        return cls(np.array([belief.state] * count), np.array([belief.covariance] * count))

    def __getitem__(self, number: int) -> Belief:
        return Belief(self.states[number], self.covariances[number])

    def copying(self, source: int, targets: list[int] | slice) -> "FilterBank":
        states, covariances = self.states.copy(), self.covariances.copy()
        states[targets], covariances[targets] = states[source], covariances[source]
        return FilterBank(states, covariances)

    def predicted(self, step: Step, factors: Sequence[float]) -> "FilterBank":
        """Each filter has a factor on the motion's noise."""
        if compiled.in_use:
            return FilterBank(
                *compiled.kernel.predicted(self.states, self.covariances, *step, factors)
            )
        spread = step.transition @ self.covariances @ step.transition.T
        noise = np.multiply.outer(factors, step.motion_noise) + step.other_noise
        states = self.states @ step.transition.T + step.shift
        return FilterBank(states, (spread + _transposed(spread)) / 2 + noise)

    def innovation(self, measurement: Measurement) -> Innovation:
        if compiled.in_use:
            found = compiled.kernel.compared(self.states, self.covariances, *measurement)
            return Innovation(measurement, *found)
        spread, residual = self._cross_and_spread(measurement)[1], measurement.residual
        surprises = (residual[:, None] @ _inverse(spread) @ residual[:, :, None])[:, 0, 0]
        log_spreads = np.linalg.slogdet(spread)[1]
        return Innovation(
            measurement, surprises.tolist(), log_spreads.tolist(), float(spread[0].trace())
        )

    def updated(self, measurement: Measurement, accepted: Sequence[bool]) -> "FilterBank":
        """Joseph's form, (I − KH) P (I − KH)ᵀ + K R Kᵀ, in two steps of low rank."""
        if compiled.in_use:
            return FilterBank(
                *compiled.kernel.updated(self.states, self.covariances, *measurement, accepted)
            )
        rows, residual, noise = measurement
        cross, spread = self._cross_and_spread(measurement)
        gain = cross @ _inverse(spread) * np.reshape(accepted, (-1, 1, 1))
        states = self.states + (gain @ residual[:, :, None])[:, :, 0]
        once = self.covariances - gain @ _transposed(cross)
        back = once @ _transposed(rows) - noise * gain
        return FilterBank(states, once - back @ _transposed(gain))

    def _cross_and_spread(self, measurement: Measurement) -> tuple[Array, Array]:
        """P Hᵀ and S."""
        rows, residual, noise = measurement
        cross = self.covariances @ _transposed(rows)
        spread = rows @ cross
        if residual.shape[1] == 1:
            return cross, np.maximum(spread, 0.0) + noise
        # Beside a vague prior the noise would be lost in rounding, and S could be singular.
        floors = noise + 1e-13 * spread.trace(axis1=1, axis2=2)[:, None, None]
        return cross, spread + floors * identity(residual.shape[1])


def _inverse(stack: Array) -> Array:
    return 1 / stack if stack.shape[1] == 1 else np.linalg.inv(stack)


def _transposed(stack: Array) -> Array:
    return stack.transpose(0, 2, 1)
