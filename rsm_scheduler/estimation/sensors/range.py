"""The distance to a fixed point, such as a UWB anchor."""

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.sensors.placed import NEAREST, PlacedSensor


class RangeSensor(PlacedSensor):
    """Reads metres from its `position` to the vehicle."""

    def measure(self, state: Array) -> Array:
        return np.array([np.linalg.norm(self.offset(state))])

    @staticmethod
    def fill_gradients(gradients: Array, offsets: Array, distances: Array) -> None:
        np.divide(offsets, np.maximum(distances, NEAREST), out=gradients)
