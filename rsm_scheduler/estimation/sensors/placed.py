"""Sensors that stand at a known place and observe the vehicle from there."""

from abc import abstractmethod
from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_vector
from rsm_scheduler.estimation.sensors.base import Linearisation, Sensor

# On top of a sensor no direction is defined. Dividing by at least this gives a zero Jacobian.
NEAREST = 1e-6


class PlacedSensor(Sensor):
    """`position` has 2 or 3 entries, and is compared with as many leading states."""

    position: Array

    def __init__(
        self, name: str, position: ArrayLike, covariance: ArrayLike, max_range: float = inf
    ) -> None:
        super().__init__(name, covariance, rows=1)
        self.position = as_vector(f"position of sensor {name!r}", position, 2, 3)
        if not max_range > 0:
            raise InputError(f"max_range of sensor {name!r} must be positive, not {max_range}")
        self.max_range = float(max_range)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.rows, len(self.position))

    def check_state_size(self, size: int) -> None:
        if len(self.position) > size:
            raise InputError(
                f"position of sensor {self.name!r} has more entries than the state ({size})"
            )

    def offset(self, state: Array) -> Array:
        return np.asarray(state[: len(self.position)] - self.position)

    def observe(self, states: Array) -> tuple[Array, Array]:
        axes = len(self.position)
        offsets = (states[:, :axes] - self.position).T
        distances = np.hypot.reduce(offsets, initial=abs(self.rise))
        jacobians = np.zeros((len(states), 1, states.shape[1]))
        self.fill_gradients(jacobians[:, 0, :axes].T, offsets, distances)
        return self.readings(offsets, distances)[:, None], jacobians

    def measure(self, state: Array) -> Array:
        return np.asarray(self.observe(state[None])[0][0])

    @staticmethod
    @abstractmethod
    def readings(offsets: Array, distances: Array) -> Array:
        """From offsets of shape (axes, count)."""

    @staticmethod
    @abstractmethod
    def fill_gradients(gradients: Array, offsets: Array, distances: Array) -> None:
        """Write the reading's gradient by position. Both arrays are (axes, sensors)."""

    @classmethod
    def stack(cls, sensors: Sequence["PlacedSensor"]) -> Linearisation:
        positions = np.array([sensor.position for sensor in sensors]).T.copy()
        reach = np.array([sensor.max_range for sensor in sensors])
        rises = np.array([sensor.rise for sensor in sensors]) ** 2
        axes, limited = len(positions), np.isfinite(reach).any()

        def linearise(state: Array, _: Array | None) -> tuple[Array, Array | None]:
            offsets = state[:axes, None] - positions
            distances = np.sqrt(np.einsum("as,as->s", offsets, offsets) + rises)
            jacobians = np.zeros((1, len(state), len(sensors)))
            cls.fill_gradients(jacobians[0, :axes], offsets, distances)
            return jacobians, distances - reach if limited else None

        return linearise
