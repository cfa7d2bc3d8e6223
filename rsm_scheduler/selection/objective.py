"""What a policy may ask about one cycle. Elements are numbered from 0."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask

SetFunction = Callable[[frozenset[Any]], float]


Swap = tuple[float, int, int]  # the gain that it guarantees, the leaver, and the newcomer


class Shortcuts(Protocol):
    """Quicker ways to what the functions of these names find, when only counts matter."""

    def pick_greedily(self, count: int, excluded: Sequence[int], /) -> list[int]: ...

    def worst_case(self, chosen: Sequence[int], beta: int, /) -> tuple[float, list[int]]: ...

    def best_swap(
        self, chosen: Sequence[int], beta: int, candidates: Indices, floor: float, tie: float, /
    ) -> Swap | None: ...

    def calmest_swap(
        self,
        chosen: Sequence[int],
        beta: int,
        candidates: Indices,
        floor: float,
        usual: float,
        tie: float,
        /,
    ) -> Swap | None: ...


class Objective(ABC):
    """The gain of a set in this cycle: f(history ∪ set) − f(history).

    Only `gains` and `standalone` are needed. Overriding the rest makes it faster or tighter.
    """

    size: int
    submodular: bool = False
    has_history = True  # If not, `standalone` is what each element gains now.
    shortcuts: Shortcuts | None = None
    swaps_per_evaluation = 1  # entries of a table of swaps that cost as much as one set's gain

    @abstractmethod
    def gains(self, sets: Indices) -> Array:
        """The gain of each row of `sets`, shape (count, members)."""

    @abstractmethod
    def standalone(self) -> Array:
        """Ordered like f({v}) for each element, with no history."""

    def gain(self, members: Sequence[int]) -> float:
        return float(self.gains(np.array([members], dtype=np.intp))[0])

    def total_gain(self) -> float:
        return self.gain(range(self.size))

    def subset_gains(self, members: Indices, kept: Mask) -> Array:
        """The gain of the `members` that each row of `kept` marks."""
        gains = np.empty(len(kept))
        for rows, sets in _by_size(members, kept):
            gains[rows] = self.gains(sets)
        return gains

    def extended_subset_gains(self, members: Indices, kept: Mask, candidates: Indices) -> Array:
        """The same with each candidate added, shape (rows, candidates).

        An entry whose candidate is in its subset has no meaning.
        """
        gains = np.empty((len(kept), len(candidates)))
        for rows, bases in _by_size(members, kept):
            sets = [np.repeat(bases, len(candidates), axis=0), np.tile(candidates, len(bases))]
            gains[rows] = self.gains(np.column_stack(sets)).reshape(len(bases), len(candidates))
        return gains

    def marginal_scores(self, base: Sequence[int] = ()) -> Array:
        """Ordered like what each other element would add to the base."""
        members, whole = np.array(base, dtype=np.intp), np.ones((1, len(base)), bool)
        return self.extended_subset_gains(members, whole, np.arange(self.size)).ravel()

    def ceiling(self, alpha: int, beta: int) -> float:
        """At least what any alpha elements keep after their worst beta are removed."""
        return self.total_gain()


class ConcaveObjective(Objective):
    """Its elements bring information, which adds up, and the gain is concave in the sum."""

    @abstractmethod
    def magnified(self, members: Sequence[int], factor: float) -> Objective:
        """These alone, numbered in this order, with that many times their information."""


def _by_size(members: Indices, kept: Mask) -> Iterator[tuple[Mask, Indices]]:
    sizes = kept.sum(axis=1)
    for size in np.unique(sizes):
        rows = sizes == size
        yield rows, members[np.nonzero(kept[rows])[1]].reshape(rows.sum(), size)


class FunctionObjective(Objective):
    """A plain Python function as an objective."""

    def __init__(
        self,
        function: SetFunction,
        elements: Sequence[Hashable],
        history: frozenset[Any] = frozenset(),
        *,
        submodular: bool = False,
    ) -> None:
        self.size = len(elements)
        self.submodular = submodular
        self.history_value = function(history)
        self._function = function
        self._elements = elements
        self._history = history

    def gains(self, sets: Indices) -> Array:
        values = [
            self._function(self._history.union(self._elements[member] for member in members))
            for members in sets.tolist()
        ]
        return np.array([value - self.history_value for value in values])

    def standalone(self) -> Array:
        return np.array([self._function(frozenset([v])) for v in self._elements], dtype=float)
