"""Several Kalman filters that step together. Arrays have the filters on their first axis."""

from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.estimation.kalman import Belief
from rsm_scheduler.estimation.linalg import identity


@dataclass(frozen=True, eq=False)
class Innovation:
    """How one measurement of m whitened rows compares with each filter."""

    rows: Array  # (filters, m, n): H
    residual: Array  # (filters, m): r
    noise: float  # its variance on each row
    cross: Array  # (filters, n, m): P Hᵀ
    spread: Array  # (filters, m, m): S = H P Hᵀ + noise
    precision: Array  # S⁻¹
    surprise: Array  # (filters,): rᵀ S⁻¹ r

    def log_spreads(self, filters: int) -> Array:
        """logdet S, for so many of the first."""
        spread = self.spread[:filters]
        return np.log(spread[:, 0, 0]) if spread.shape[1] == 1 else np.linalg.slogdet(spread)[1]


@dataclass(frozen=True, eq=False)
class FilterBank:
    states: Array  # (filters, n)
    covariances: Array  # (filters, n, n)

    @classmethod
    def of(cls, belief: Belief, count: int) -> "FilterBank":
        return cls(np.array([belief.state] * count), np.array([belief.covariance] * count))

    def __getitem__(self, number: int) -> Belief:
        return Belief(self.states[number], self.covariances[number])

    def copying(self, source: int, targets: list[int] | slice) -> "FilterBank":
        states, covariances = self.states.copy(), self.covariances.copy()
        states[targets], covariances[targets] = states[source], covariances[source]
        return FilterBank(states, covariances)

    def predicted(self, transition: Array, shift: Array, noise: Array) -> "FilterBank":
        covariances = transition @ self.covariances @ transition.T + noise
        return FilterBank(self.states @ transition.T + shift, _symmetric(covariances))

    def innovation(self, rows: Array, residual: Array, noise: float) -> Innovation:
        cross = self.covariances @ _transposed(rows)
        spread = rows @ cross
        if residual.shape[1] == 1:
            spread = np.maximum(spread, 0.0) + noise
            precision = 1 / spread
        else:
            # Beside a vague prior the noise would be lost in rounding, and S could be singular.
            floors = noise + 1e-13 * spread.trace(axis1=1, axis2=2)[:, None, None]
            spread = spread + floors * identity(residual.shape[1])
            precision = np.linalg.inv(spread)
        surprise = (residual[:, None] @ precision @ residual[:, :, None])[:, 0, 0]
        return Innovation(rows, residual, noise, cross, spread, precision, surprise)

    def updated(self, innovation: Innovation, accepted: Mask) -> "FilterBank":
        """Joseph's form, (I − KH) P (I − KH)ᵀ + K R Kᵀ, in two steps of low rank."""
        gain = innovation.cross @ innovation.precision * accepted[:, None, None]
        states = self.states + (gain @ innovation.residual[:, :, None])[:, :, 0]
        once = self.covariances - gain @ _transposed(innovation.cross)
        back = once @ _transposed(innovation.rows) - innovation.noise * gain
        return FilterBank(states, once - back @ _transposed(gain))


def _transposed(stack: Array) -> Array:
    return stack.transpose(0, 2, 1)


def _symmetric(stack: Array) -> Array:
    return np.asarray((stack + _transposed(stack)) / 2)
