"""The compiled kernel, from kernel/. Each name does what its numpy namesake does."""

from collections.abc import Sequence

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.selection.objective import Swap

MAX_STATES: int
MAX_ROWS: int

Bank = tuple[Array, Array]  # states and covariances

# estimation/

def cholesky(covariance: Array, /) -> Array | None: ...
def whitener(covariance: Array, /) -> Array | None: ...
def condition(root: Array, rows: Array, /) -> tuple[Array, float]: ...
def plain_covariance(given: Array, largest: float, /) -> Array | None:
    """What `as_covariance` returns for it, if it passes every check with room to spare."""

def predicted(
    states: Array,
    covariances: Array,
    transition: Array,
    shift: Array,
    motion_noise: Array,
    other_noise: Array,
    factors: Sequence[float],
    /,
) -> Bank: ...
def compared(
    states: Array, covariances: Array, rows: Array, residual: Array, noise: float, /
) -> tuple[list[float], list[float], float]: ...
def updated(
    states: Array,
    covariances: Array,
    rows: Array,
    residual: Array,
    noise: float,
    accepted: Sequence[bool],
    /,
) -> Bank: ...

# objectives/

class Rows:
    def __init__(self, blocks: Sequence[tuple[Indices, Array]], states: int, /) -> None: ...
    def variances(self, covariances: Array, /) -> Array: ...

class Objective:
    """Trace if it has a `price`, and else logdet."""

    def __init__(self, rows: Rows, root: Array, price: Array | None, tie: float, /) -> None: ...
    def has_unit_row_over(self, limit: float, /) -> bool: ...
    def fuse(self, members: Sequence[int], prior: Array, /) -> tuple[Array, float]: ...
    def marginal_scores(self, base: Sequence[int], /) -> Array: ...
    def pick_greedily(self, count: int, excluded: Sequence[int], /) -> list[int]: ...
    def gains(self, sets: Indices, /) -> Array: ...
    def subset_gains(self, members: Indices, kept: Mask, /) -> Array: ...
    def subset_variances(self, members: Indices, kept: Mask, price: Array, /) -> Array: ...
    def extended_subset_gains(self, members: Indices, kept: Mask, added: Indices, /) -> Array: ...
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
