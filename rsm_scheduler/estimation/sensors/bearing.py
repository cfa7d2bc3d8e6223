"""The direction in which a fixed point sees the vehicle."""

from math import sqrt

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.placed import NEAREST, PlacedSensor


class BearingSensor(PlacedSensor):
    """Reads the azimuth from its `position` to the vehicle: radians from x towards y."""

    angles = (0,)

    @staticmethod
    def readings(offsets: Array, distances: Array) -> Array:
        return np.asarray(np.arctan2(offsets[1], offsets[0]))

    def bend(self, state: Array, covariance: Array) -> tuple[float, float]:
        offset = self.offset(state)[:2]
        spread = covariance[:2, :2]
        squared = max(float(offset @ offset), NEAREST**2)
        return sqrt(max(np.linalg.det(spread), 0.0)) / squared, sqrt(spread.trace() / squared)

    def places_for(self, reading: Array, draws: Array, scale: float) -> Array:
        direction = np.array([np.cos(reading[0]), np.sin(reading[0]), 0.0])[: len(self.position)]
        return np.asarray(self.position + scale * np.exp(draws[:, :1]) * direction)

    @staticmethod
    def fill_gradients(gradients: Array, offsets: Array, distances: Array) -> None:
        level_squared = np.maximum(offsets[0] ** 2 + offsets[1] ** 2, NEAREST**2)
        gradients[0] = -offsets[1] / level_squared
        gradients[1] = offsets[0] / level_squared
