"""Sensors that read a fixed linear function of the state."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_array
from rsm_scheduler.estimation.sensors.base import Linearisation, Sensor


class LinearSensor(Sensor):
    """reading = matrix state + noise. `covariance` is a number, a diagonal or a matrix."""

    linear = True

    def __init__(self, name: str, matrix: ArrayLike, covariance: ArrayLike) -> None:
        self.matrix = np.atleast_2d(as_array(f"matrix of sensor {name!r}", matrix))
        if self.matrix.ndim != 2 or not self.matrix.size:
            raise InputError(
                f"matrix of sensor {name!r} must be rows of numbers, not shape {self.matrix.shape}"
            )
        super().__init__(name, covariance, rows=len(self.matrix))

    def check_state_size(self, size: int) -> None:
        if self.matrix.shape[1] != size:
            raise InputError(
                f"matrix of sensor {self.name!r} has {self.matrix.shape[1]} columns, "
                f"but the state has {size} entries"
            )

    def measure(self, state: Array) -> Array:
        return np.asarray(self.matrix @ state)

    def observe(self, states: Array) -> tuple[Array, Array]:
        seen = self.matrix.shape[1]
        jacobians = np.zeros((len(states), self.rows, states.shape[1]))
        jacobians[:, :, :seen] = self.matrix
        return states[:, :seen].dot(self.matrix.T), jacobians

    def jacobian(self, state: Array) -> Array:
        return self.matrix

    @classmethod
    def stack(cls, sensors: Sequence["LinearSensor"]) -> Linearisation:
        matrices = np.array([sensor.matrix for sensor in sensors]).transpose(1, 2, 0).copy()
        return lambda state, covariance: (matrices, None)
