"""How the state moves between measurements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, whole_number
from rsm_scheduler.estimation.checks import as_array, as_covariance
from rsm_scheduler.estimation.linalg import identity


class LinearMotion:
    """x' = transition x + noise, once a cycle.

    The first `position_size` states are the position. By default that is 2 of 4 states, 1 of 2,
    and otherwise up to 3.
    """

    def __init__(
        self, transition: ArrayLike, process_noise: ArrayLike, *, position_size: int | None = None
    ) -> None:
        self.transition = np.atleast_2d(as_array("transition", transition))
        self.size = len(self.transition)
        if self.transition.shape != (self.size, self.size):
            raise InputError(f"transition must be square, not shape {self.transition.shape}")
        self.process_noise = as_covariance(
            "process_noise", process_noise, self.size, singular_ok=True
        )
        if position_size is None:
            position_size = self.size // 2 if self.size in (2, 4) else min(self.size, 3)
        self.position_size = whole_number("position_size", position_size, 1, self.size)

    def spread(self, covariance: Array) -> Array:
        """The covariance one cycle later: F P Fᵀ + Q."""
        multiply = np.dot if np.ndim(covariance) == 2 else np.matmul  # The first is quicker.
        moved = multiply(multiply(self.transition, covariance), self.transition.T)
        return np.asarray(moved + self.process_noise)


@dataclass(frozen=True, eq=False)
class DoubleIntegrator:
    """State [position, velocity], driven by acceleration. Exactly one of the noises is given."""

    dimensions: int
    period: float
    process_noise: Array | None = None  # covariance per period
    acceleration_noise: Array | None = None  # m²/s³
    height: float | None = None  # in 2D, if ranges are to allow for it

    @cached_property
    def per_cycle(self) -> LinearMotion:
        return self.over(self.period)

    @cached_property
    def noise_of_substeps(self) -> Array:
        """What a cycle's noise grows by if it is split finely, as samples within it do."""
        size = 2 * self.dimensions
        if self.process_noise is None:
            return np.zeros((size, size))
        shift = self.transition(self.period) - np.eye(size)
        carried = shift @ self.process_noise
        return np.asarray((carried + carried.T) / 2 + carried @ shift.T / 3)

    @cached_property
    def flow(self) -> Array:
        """The transition's change per second."""
        return np.eye(2 * self.dimensions, k=self.dimensions)

    @cached_property
    def noise_terms(self) -> Array:
        """The noise is a polynomial in the seconds. These multiply their powers 1, 2 and 3."""
        if self.process_noise is not None:
            return np.multiply.outer([1 / self.period, 0, 0], self.process_noise)
        assert self.acceleration_noise is not None
        moments = [[0, 0], [0, 1]], [[0, 1 / 2], [1 / 2, 0]], [[1 / 3, 0], [0, 0]]
        return np.array([np.kron(it, self.acceleration_noise) for it in moments])

    def scaled(self, factor: float) -> "DoubleIntegrator":
        """With that many times the noise. A factor below 1 changes nothing."""
        if factor <= 1:
            return self
        key = "acceleration_noise" if self.process_noise is None else "process_noise"
        return replace(self, **{key: factor * getattr(self, key)})

    def over(self, seconds: float) -> LinearMotion:
        return LinearMotion(
            self.transition(seconds), self.noise(seconds), position_size=self.dimensions
        )

    def transition(self, seconds: float) -> Array:
        return np.asarray(identity(2 * self.dimensions) + seconds * self.flow)

    def control(self, seconds: float) -> Array:
        """What a constant acceleration adds to the state."""
        axes = np.eye(self.dimensions)
        return np.concatenate([axes * seconds**2 / 2, axes * seconds])

    def noise(self, seconds: float) -> Array:
        if self.process_noise is not None:
            return self.process_noise * (seconds / self.period)
        return np.asarray(self.noise_terms.T @ (seconds, seconds**2, seconds**3))
