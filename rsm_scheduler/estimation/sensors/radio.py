"""Time differences of arrival and signal strengths."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.checks import as_array, as_vector
from rsm_scheduler.estimation.sensors.model import SensorModel

NEAR_FIELD = 0.1  # metres, about a wavelength; nearer than this, a signal grows no stronger


class _OfDistances(SensorModel):
    anchors: list[Array]

    def measure(self, position: Array, velocity: Array) -> Array:
        return self.measure_many(position, velocity)

    def measure_many(self, positions: Array, velocities: Array) -> Array:
        axes = min(positions.shape[-1], len(self.anchors[0]))  # A height counts if both have one.
        offsets = (positions[..., :axes] - anchor[:axes] for anchor in self.anchors)
        return self._reading(*(np.sqrt((it * it).sum(axis=-1)) for it in offsets))

    @abstractmethod
    def _reading(self, *distances: Array) -> Array: ...


class Tdoa(_OfDistances):
    """Metres: the distance to `position`, less that to `reference`."""

    def __init__(self, position: ArrayLike, reference: ArrayLike) -> None:
        first = as_vector("position", position, 2, 3)
        self.anchors = [first, as_vector("reference", reference, len(first))]
        if np.array_equal(first, self.anchors[1]):
            raise InputError("reference must be another place than position")

    def _reading(self, *distances: Array) -> Array:
        return distances[0] - distances[1]


class Rssi(_OfDistances):
    """In dBm, by the log-distance law of path loss."""

    slow_share = 0.5  # Shadowing lasts for metres (Gudmundson, 1991), and only fading is white.

    def __init__(self, position: ArrayLike, at_one_metre: float, exponent: float) -> None:
        self.anchors = [as_vector("position", position, 2, 3)]
        self._at_one_metre = _number("at_one_metre", at_one_metre)
        self._exponent = _number("exponent", exponent)
        if self._exponent <= 0:
            raise InputError(f"exponent must be positive, not {exponent}; it is 2 in free space")

    def _reading(self, *distances: Array) -> Array:
        decades = np.log10(np.maximum(distances[0], NEAR_FIELD))
        return np.asarray(self._at_one_metre - 10 * self._exponent * decades)


def _number(name: str, value: ArrayLike) -> float:
    if (array := as_array(name, value)).ndim:
        raise InputError(f"{name} must be one number")
    return float(array)
