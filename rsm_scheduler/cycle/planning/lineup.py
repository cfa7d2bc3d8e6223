"""The roster's sensors by number, so that a cycle can treat them all at once."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import repeat

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.cycle.messages import SECOND, Names
from rsm_scheduler.cycle.system import SensorSpec
from rsm_scheduler.errors import InputError

REMEMBERED = 32  # lists of names. Most are the same from one report to the next.


class Lineup:
    """Arrays have an entry for each sensor, and are not to be changed. Times are in nanoseconds."""

    def __init__(self, sensors: Mapping[str, SensorSpec]) -> None:
        specs = sensors.values()
        self.names, self.size = tuple(sensors), len(sensors)
        self.number = {name: number for number, name in enumerate(sensors)}
        seconds = np.reshape([(it.warmup, it.period, it.timeout) for it in specs], (-1, 3))
        self.warmup, self.period, self.timeout = (seconds.T * SECOND).round()
        self.is_quick = np.array([not it.warmup for it in specs], bool)
        self.are_all_quick = bool(self.is_quick.all())
        self.is_linear = np.array([it.model.linear for it in specs], bool)
        self.has_offset = np.array([it.has_offset for it in specs], bool)
        self.noise_roots = _padded_roots([it.model.covariance for it in specs])
        self._rows = np.array([it.model.rows for it in specs], int)
        self.owners = lru_cache(REMEMBERED)(self._owners)
        self.places = lru_cache(REMEMBERED)(self._places)
        self.mask = lru_cache(REMEMBERED)(self._mask)

    def numbers(self, names: Iterable[str]) -> list[int]:
        """Names that are no sensor's are passed over."""
        return list(map(self.number.__getitem__, filter(self.number.__contains__, names)))

    def names_of(self, numbers: Indices) -> list[str]:
        return list(map(self.names.__getitem__, numbers.tolist()))

    def _owners(self, field: str, names: Names, columns: int) -> tuple[list[int], int]:
        """Their numbers, and the size of a matrix for each. 0 columns stand for a square."""
        numbers = self.numbers(names)
        if len({*numbers}) < len(names):
            name = next(it for it in names if it not in self.number or names.count(it) > 1)
            raise InputError(f"{field} is given for {name!r}, which is no sensor or is named twice")
        rows = self._rows[numbers]
        return numbers, int((rows * (columns or rows)).sum())

    def _places(self, names: Names) -> Indices:
        """Where each sensor stands among the names. It is −1 for one that is not there."""
        place = dict(zip(names, range(len(names)), strict=True))
        return np.fromiter(map(place.get, self.names, repeat(-1)), np.intp, self.size)

    def _mask(self, names: Names | frozenset[str]) -> Mask:
        mask = np.zeros(self.size, bool)
        mask.put(self.numbers(names), True)
        mask.flags.writeable = False
        return mask


def _padded_roots(covariances: list[Array]) -> Array:
    """Their lower triangular roots, each padded to the largest with the identity."""
    stack = np.tile(np.eye(max(map(len, covariances), default=0)), (len(covariances), 1, 1))
    for padded, covariance in zip(stack, covariances, strict=True):
        padded[: len(covariance), : len(covariance)] = covariance
    return np.linalg.cholesky(stack)
