"""What the objectives share: a cycle's gain as a function of the information that it adds.

The work is done in coordinates where the predicted covariance is the identity. There a set of
sensors with whitened rows G has the precision I + GᵀG, and leaves the covariance M = (I + GᵀG)⁻¹.
Stacks of matrices have shape (n, n, …).
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.estimation.linalg import condition, identity, inverses, square_root
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.objectives.marginals import LowRankMarginals, ScalarMarginals
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.selection.objective import Objective

Self = TypeVar("Self", bound="CovarianceObjective")

# Numbers per batch: large enough to hide numpy's cost per call, small enough to stay in cache.
BATCH = 100_000
# Precisions square the rows. A sensor this much sharper than the prior would leave them too few
# digits for a certificate, so sets are then evaluated one by one, by QR.
MAX_UNIT_ROW = 3e4


class CovarianceObjective(Objective):
    def __init__(
        self,
        rows: SensorRows,
        covariance: Array,
        motion: LinearMotion,
        cycles_left: int,
        unmeasured: Array | None = None,
    ) -> None:
        """`unmeasured` is what `covariance` would be had nothing been measured in this window."""
        self.size = rows.size
        self.rows = rows
        self.covariance = covariance
        self.motion = motion
        self.cycles_left = cycles_left
        self.unmeasured = covariance if unmeasured is None else unmeasured
        self.root = square_root(covariance)

    @abstractmethod
    def weight(self, root: Array) -> Array | None:
        """The weight on the error in the coordinates of `root`, if the objective has one."""

    @abstractmethod
    def precision_gains(self, precisions: Array, remaining: Array | None = None) -> Array:
        """The gain for each of a stack of precisions. `remaining` is their inverses, if known."""

    @abstractmethod
    def step_gains(self, innovation: Array, weighted: Array | None) -> Array:
        """What one more sensor G adds, from stacks of I + G M Gᵀ and of G M W M Gᵀ."""

    @abstractmethod
    def slopes(self, remaining: Array) -> Array:
        """The gain's gradient by the precision, for a stack of covariances M."""

    @abstractmethod
    def covariance_gains(self, prior: Array, posterior: Array, logdet: Array | float) -> Array:
        """The gain of going from covariances (…, n, n) to others. `logdet` is of I + PJ."""

    @abstractmethod
    def cost_increase(self, posterior: Array, gain: float, *, first: bool) -> float:
        """What this cycle adds to the paper's cost. `first` if it opens the window."""

    def step_scores(self, innovation: Array, weighted: Array | None) -> Array:
        """Anything ordered like `step_gains`."""
        return self.step_gains(innovation, weighted)

    def starting_from(self: Self, covariance: Array) -> Self:
        """The same cycle after another history."""
        return type(self)(self.rows, covariance, self.motion, self.cycles_left, self.unmeasured)

    def fuse(self, members: Sequence[int]) -> tuple[Array, float]:
        """The covariance that these sensors leave, and their gain."""
        root, logdet = condition(self.root, self.rows.stacked(list(members)))
        posterior = root @ root.T
        gain = float(self.covariance_gains(self.covariance, posterior, logdet))
        return posterior, max(gain, 0.0) if members else 0.0

    @cached_property
    def unit_rows(self) -> SensorRows:
        return self.rows.transformed(self.root)

    @cached_property
    def unit_weight(self) -> Array | None:
        return self.weight(self.root)

    @cached_property
    def is_extreme(self) -> bool:
        largest = (np.abs(block.rows).max(initial=0) for block in self.unit_rows.blocks)
        return bool(max(largest, default=0) > MAX_UNIT_ROW)

    def marginals(self) -> LowRankMarginals:
        blocks = self.rows.blocks
        scalar = len(blocks) == 1 and len(blocks[0].rows) == 1
        return ScalarMarginals(self) if scalar else LowRankMarginals(self)

    def standalone(self) -> Array:
        fresh = self if self.unmeasured is self.covariance else self.starting_from(self.unmeasured)
        return fresh.marginals().scores()

    def gains(self, sets: Indices) -> Array:
        if sets.shape[1] == 0:
            return np.zeros(len(sets))
        if self.is_extreme:
            return np.array([self.fuse(members)[1] for members in sets.tolist()])
        step = 1 + BATCH // self.motion.size**2
        batches = (sets[start : start + step] for start in range(0, len(sets), step))
        return np.concatenate([self.precision_gains(self.precisions(batch)) for batch in batches])

    def total_gain(self) -> float:
        return self.fuse(range(self.size))[1]

    def running_gains(self, members: Indices) -> Array:
        if self.is_extreme:
            return super().running_gains(members)
        totals = np.cumsum(self.unit_rows.take(members).information, axis=0)
        return self.precision_gains(self._plus_identity(totals))

    def subset_gains(self, members: Indices, kept: Mask) -> Array:
        if self.is_extreme or not len(kept):
            return super().subset_gains(members, kept)
        return self.precision_gains(self.subset_precisions(members, kept)) * kept.any(axis=1)

    def extended_gains(self, bases: Indices, candidates: Indices) -> Array:
        return self._extended(self.precisions(bases), candidates)

    def extended_subset_gains(self, members: Indices, kept: Mask, candidates: Indices) -> Array:
        return self._extended(self.subset_precisions(members, kept), candidates)

    def subset_precisions(self, members: Indices, kept: Mask) -> Array:
        if not len(members):
            return self._plus_identity(np.zeros((len(kept), self.motion.size**2)))
        return self._plus_identity(kept.astype(float) @ self.unit_rows.take(members).information)

    def _extended(self, precisions: Array, candidates: Indices) -> Array:
        count = precisions.shape[-1]
        remaining = inverses(precisions)
        slopes = None if self.unit_weight is None else self.slopes(remaining)
        added = self.unit_rows.take(candidates)
        parts = []
        for block in added.blocks:
            # G M Gᵀ is linear in M, so one product serves every base and candidate.
            rows = len(block.rows)
            outer = np.einsum("ais,bjs->abijs", block.rows, block.rows)
            outer = outer.reshape(rows, rows, -1, len(block.members))
            innovation = remaining.reshape(-1, count).T @ outer
            innovation += identity(rows)[:, :, None, None]
            weighted = None if slopes is None else slopes.reshape(-1, count).T @ outer
            parts.append(self.step_gains(innovation, weighted))
        table = added.merge(parts)
        table += self.precision_gains(precisions, remaining)[:, None]
        return table

    def precisions(self, sets: Indices) -> Array:
        """The stack of I + GᵀG for the rows of `sets`."""
        rows = self.unit_rows
        if rows.size * rows.states**2 > BATCH:  # Too many to tabulate them all.
            used, places = np.unique(sets, return_inverse=True)
            rows, sets = rows.take(used), places.reshape(sets.shape)
        totals = np.zeros((len(sets), rows.states**2))
        for column in sets.T:
            totals += rows.information.take(column, axis=0)
        return self._plus_identity(totals)

    def _plus_identity(self, flattened: Array) -> Array:
        states = self.motion.size
        stack = np.ascontiguousarray(flattened.T)
        stack[:: states + 1] += 1
        return stack.reshape(states, states, -1)
