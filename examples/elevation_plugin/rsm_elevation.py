"""A sensor plugin. After `pip install .` in this folder, try `rsm simulate masts.yaml`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsm_scheduler import InputError, SensorModel


class Elevation(SensorModel):
    """The angle above the horizon at which a mast sees the vehicle, in radians."""

    def __init__(self, position: ArrayLike) -> None:
        self.mast = np.array(position)
        if self.mast.shape != (3,):
            raise InputError("position must be [x, y, z]")

    def measure(self, position: NDArray[np.float64], velocity: NDArray[np.float64]) -> float:
        east, north, up = position - self.mast
        return float(np.arctan2(up, np.hypot(east, north)))
