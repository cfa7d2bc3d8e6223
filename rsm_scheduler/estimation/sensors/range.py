"""The distance to a fixed point, such as a UWB anchor."""

from functools import cached_property
from math import sqrt

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.placed import NEAREST, PlacedSensor


class RangeSensor(PlacedSensor):
    """Reads metres from its `position` to the vehicle."""

    @cached_property
    def anchors(self) -> tuple[Array, ...]:  # type: ignore[override]
        return (self.position,)

    @staticmethod
    def readings(offsets: Array, distances: Array) -> Array:
        return distances

    def bend(self, state: Array, covariance: Array) -> tuple[float, float]:
        offset, axes = self.offset(state), len(self.position)
        squared, spread = (
            max(float(offset.dot(offset)) + self.rise**2, NEAREST**2),
            covariance[:axes, :axes],
        )
        along = float(spread.dot(offset).dot(offset)) / squared
        across = max(sum(spread.diagonal().tolist()) - along, 0.0)
        return across / (2 * sqrt(squared)), sqrt(across / squared)

    def places_for(self, reading: Array, draws: Array, scale: float) -> Array:
        radius = sqrt(max(reading[0] ** 2 - self.rise**2, 0.0))
        return np.asarray(self.position + radius * draws / np.linalg.norm(draws, axis=1)[:, None])

    @staticmethod
    def fill_gradients(gradients: Array, offsets: Array, distances: Array) -> None:
        np.divide(offsets, np.maximum(distances, NEAREST), out=gradients)
