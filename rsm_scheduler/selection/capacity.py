"""Which sets of elements may run together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask

ROUNDING = 1e-9  # so that costs of 0.1 and 0.2 fit a total of 0.3


@dataclass(frozen=True, eq=False)
class Capacity:
    """A set is feasible if its summed `usage` of each resource is within that one's bound."""

    usage: Array  # (resources, elements), never negative
    bounds: Array

    @classmethod
    def unlimited(cls, size: int) -> "Capacity":
        return cls(np.zeros((0, size)), np.zeros(0))

    def __bool__(self) -> bool:
        return bool(len(self.bounds))

    def take(self, elements: Indices) -> "Capacity":
        return Capacity(self.usage.take(elements, axis=1), self.bounds)

    def also(self, usage: Array, bound: float) -> "Capacity":
        return Capacity(np.concatenate([self.usage, usage[None]]), np.array([*self.bounds, bound]))

    def reserving(self, elements: Sequence[int]) -> "Capacity":
        """These have their share whether or not they are chosen."""
        if not self:
            return self
        usage = self.usage.copy()
        usage[:, list(elements)] = 0
        return Capacity(usage, np.maximum(self.bounds - self._used(elements), 0))

    def allows(self, chosen: Sequence[int]) -> bool:
        return bool((self._room(chosen) >= 0).all())

    def admits(self, chosen: Sequence[int]) -> Mask:
        """Which other elements could each be added."""
        fits = np.asarray((self.usage <= self._room(chosen)[:, None]).all(axis=0))
        fits[list(chosen)] = False
        return fits

    def admits_swaps(self, chosen: Sequence[int], newcomers: Indices) -> Mask:
        """Whether each newcomer could replace each of the chosen, shape (chosen, newcomers)."""
        if not self:
            return np.ones((len(chosen), len(newcomers)), bool)
        room = self._room(chosen)[:, None] + self.usage[:, list(chosen)]
        return np.asarray((self.usage[:, None, newcomers] <= room[:, :, None]).all(axis=0))

    def filled(self, chosen: Sequence[int], queue: Sequence[int], count: int) -> list[int]:
        """With those of the queue that fit, in its order, up to `count` in all."""
        if not self:
            return list(dict.fromkeys([*chosen, *queue]))[: max(count, len(chosen))]
        members, fits = list(chosen), self.admits(chosen)
        for element in queue:
            if len(members) >= count:
                break
            if fits[element]:
                members.append(element)
                fits = self.admits(members)
        return members

    def most(self) -> int:
        """No feasible set is larger."""
        totals = np.cumsum(np.sort(self.usage, axis=1), axis=1)
        counts = (totals <= self._room(())[:, None]).sum(axis=1)
        return int(counts.min(initial=self.usage.shape[1]))

    def _used(self, chosen: Sequence[int]) -> Array:
        return np.asarray(np.add.reduce(self.usage.take(chosen, axis=1), axis=1))

    def _room(self, chosen: Sequence[int]) -> Array:
        return self.bounds * (1 + ROUNDING) - self._used(chosen)
