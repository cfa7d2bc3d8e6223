"""The direction in which a fixed point sees the vehicle."""

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.placed import NEAREST, PlacedSensor


class BearingSensor(PlacedSensor):
    """Reads the azimuth from its `position` to the vehicle: radians from x towards y."""

    def measure(self, state: Array) -> Array:
        east, north = self.offset(state)[:2]
        return np.array([np.arctan2(north, east)])

    def residual(self, reading: Array, state: Array) -> Array:
        return (super().residual(reading, state) + np.pi) % (2 * np.pi) - np.pi

    @staticmethod
    def fill_gradients(gradients: Array, offsets: Array, distances: Array) -> None:
        level_squared = np.maximum(offsets[0] ** 2 + offsets[1] ** 2, NEAREST**2)
        gradients[0] = -offsets[1] / level_squared
        gradients[1] = offsets[0] / level_squared
