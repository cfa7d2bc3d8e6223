"""What a policy may ask about one cycle. Elements are numbered from 0."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask

SetFunction = Callable[[frozenset[Any]], float]


class Marginals(Protocol):
    """The state of a greedy search."""

    def scores(self) -> Array:
        """Ordered like each element's gain on top of those added so far.

        The caller may overwrite the entries of elements that it will never add.
        """

    def add(self, element: int) -> None: ...


class Objective(ABC):
    """The gain of a set in this cycle: f(history ∪ set) − f(history).

    Only `gains` and `standalone` are needed. Overriding the rest makes it faster or tighter.
    """

    size: int
    submodular: bool = False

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

    def running_gains(self, members: Indices) -> Array:
        """The gain of the first member, of the first two, and so on."""
        return np.array([self.gain(members[: end + 1].tolist()) for end in range(len(members))])

    def extended_gains(self, bases: Indices, candidates: Indices) -> Array:
        """The gain of each base with each candidate added, shape (bases, candidates).

        An entry whose candidate is in its base has no meaning.
        """
        sets = np.column_stack(
            [np.repeat(bases, len(candidates), axis=0), np.tile(candidates, len(bases))]
        )
        return self.gains(sets).reshape(len(bases), len(candidates))

    def subset_gains(self, members: Indices, kept: Mask) -> Array:
        """The gain of the `members` that each row of `kept` marks."""
        gains = np.empty(len(kept))
        for rows, sets in _by_size(members, kept):
            gains[rows] = self.gains(sets)
        return gains

    def extended_subset_gains(self, members: Indices, kept: Mask, candidates: Indices) -> Array:
        """The same with each candidate added, shape (rows, candidates)."""
        gains = np.empty((len(kept), len(candidates)))
        for rows, sets in _by_size(members, kept):
            gains[rows] = self.extended_gains(sets, candidates)
        return gains

    def marginals(self) -> Marginals:
        return _Reevaluation(self)

    def ceiling(self, alpha: int, beta: int) -> float:
        """At least what any alpha elements keep after their worst beta are removed."""
        return self.total_gain()


def _by_size(members: Indices, kept: Mask) -> Iterator[tuple[Mask, Indices]]:
    sizes = kept.sum(axis=1)
    for size in np.unique(sizes):
        rows = sizes == size
        yield rows, members[np.nonzero(kept[rows])[1]].reshape(rows.sum(), size)


class _Reevaluation:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._added: list[int] = []

    def scores(self) -> Array:
        base = np.array([self._added], dtype=np.intp)
        return self._objective.extended_gains(base, np.arange(self._objective.size)).ravel()

    def add(self, element: int) -> None:
        self._added.append(element)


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
