"""What a policy is given, and what it returns."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError, whole_number
from rsm_scheduler.selection.capacity import Capacity
from rsm_scheduler.selection.exposure import Exposure

DEFAULT_EFFORT = 150_000


def check_counts(alpha: int, beta: int) -> None:
    whole_number("alpha", alpha)
    whole_number("beta", beta)
    if beta > alpha:
        raise InputError(
            f"beta ({beta}) is larger than alpha ({alpha}): no more can fail than are chosen"
        )


class Effort:
    """Counts evaluations of the objective against a limit and, on a node, a deadline.

    The first refusal is final. A search that the deadline cut can therefore be repeated exactly,
    by making what it had spent the limit.
    """

    def __init__(self, limit: int = DEFAULT_EFFORT, deadline: float | None = None) -> None:
        self.spent = 0
        self.cut = False
        self._limit = limit
        self._deadline = deadline
        self._refused = False

    @property
    def left(self) -> int:
        return self._limit - self.spent

    def allows(self, evaluations: int) -> bool:
        """Whether that many evaluations may be made. If so, they are counted."""
        if self._refused or self.spent + evaluations > self._limit:
            self._refused = True
        elif self._deadline is not None and time.monotonic() >= self._deadline:
            self._refused = self.cut = True
        else:
            self.spent += evaluations
        return not self._refused

    def portion(self, evaluations: int) -> "Effort":
        """For a task that was allowed that many as a whole."""
        return Effort(evaluations, self._deadline)

    def revoke(self, evaluations: int) -> None:
        """The deadline cut such a task, so it counts as never begun."""
        self.spent -= evaluations
        self._refused = self.cut = True


@dataclass(frozen=True)
class Budget:
    """Choose up to `alpha` elements within the `capacity`.

    One strike of the `exposure` will be removed, and `beta` elements on top. The paper's problem
    has neither a capacity nor an exposure.
    """

    alpha: int
    beta: int
    effort: Effort = field(default_factory=Effort)
    seed: tuple[int, ...] = (0,)
    next_in_turn: int = 0  # the element after the last that the cycle before chose
    exposure: Exposure | None = None
    capacity: Capacity | None = None
    brief: bool = False  # a search ends at the peaks of its first starts
    at_peace: bool = False  # a little of the worst case may be traded for the usual case
    distances: Array | None = None  # of the elements from the vehicle, for `nearest`

    @property
    def is_plain(self) -> bool:
        return not self.exposure and not self.capacity

    @property
    def survivors(self) -> int:
        return self.alpha - self.beta

    def generator(self) -> "np.random.Generator":  # Quoted, or numpy would load it for all.
        return np.random.default_rng(self.seed)


class Selection(NamedTuple):
    chosen: tuple[int, ...]
    bait: tuple[int, ...] = ()
