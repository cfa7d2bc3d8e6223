"""What the objectives share: a cycle's gain as a function of the information that it adds.

The work is done in coordinates where the predicted covariance is the identity. There a set of
sensors with whitened rows G has the precision I + GᵀG, and leaves the covariance M = (I + GᵀG)⁻¹.
Stacks of matrices have shape (n, n, …).

Where there is a compiled kernel, a method hands its work over. The numpy after it is the reference.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.estimation.linalg import condition, identity, inverses, square_root
from rsm_scheduler.estimation.motion import LinearMotion
from rsm_scheduler.objectives.rows import SensorRows
from rsm_scheduler.selection.objective import ConcaveObjective
from rsm_scheduler.selection.ranking import TIE

Self = TypeVar("Self", bound="CovarianceObjective")

# Numbers per batch: large enough to hide numpy's cost per call, small enough to stay in cache.
BATCH = 100_000
# Precisions square the rows. A sensor this much sharper than the prior would leave them too few
# digits for a certificate, so sets are then evaluated one by one, by QR.
MAX_UNIT_ROW = 3e4


class CovarianceObjective(ConcaveObjective):
    shortcuts: "compiled.kernel.Objective | None"
    swaps_per_evaluation = 4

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
        self.has_history = self.unmeasured is not covariance
        self.root = square_root(covariance)
        self._kernel = None
        if compiled.in_use and rows.for_kernel:
            self._kernel = compiled.kernel.Objective(rows.for_kernel, self.root, self.price, TIE)
            self.is_extreme = self._kernel.has_unit_row_over(MAX_UNIT_ROW)
        else:
            largest = (np.abs(block.rows).max(initial=0) for block in self.unit_rows.blocks)
            self.is_extreme = bool(max(largest, default=0) > MAX_UNIT_ROW)
        self.shortcuts = None if self.is_extreme else self._kernel

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """For copies and pickles, which cannot hold the kernel's objects."""
        given = self.rows, self.covariance, self.motion, self.cycles_left, self.unmeasured
        return type(self), given

    @property
    def price(self) -> Array | None:
        """The weight W on the error, if the objective has one."""
        return None

    @abstractmethod
    def precision_gains(self, precisions: Array, remaining: Array | None = None) -> Array:
        """The gain for each of a stack of precisions. `remaining` is their inverses, if known."""

    @abstractmethod
    def step_scores(self, innovation: Array, weighted: Array | None) -> Array:
        """Ordered like what one more sensor G adds, from stacks of I + G M Gᵀ and G M W M Gᵀ."""

    @abstractmethod
    def slopes(self, remaining: Array) -> Array:
        """The gain's gradient by the precision, for a stack of covariances M."""

    @abstractmethod
    def covariance_gains(self, prior: Array, posterior: Array, logdet: Array | float) -> Array:
        """The gain of going from covariances (…, n, n) to others. `logdet` is of I + PJ."""

    @abstractmethod
    def cost_increase(self, posterior: Array, gain: float, *, first: bool) -> float:
        """What this cycle adds to the paper's cost. `first` if it opens the window."""

    def gains_of(self, scores: Array) -> Array:
        return scores

    def starting_from(self: Self, covariance: Array) -> Self:
        """The same cycle after another history."""
        return type(self)(self.rows, covariance, self.motion, self.cycles_left, self.unmeasured)

    def magnified(self: Self, members: Sequence[int], factor: float) -> Self:
        rows = self.rows.take(np.array(members, np.intp)).scaled(np.full(len(members), factor))
        return type(self)(rows, self.covariance, self.motion, self.cycles_left)

    def weight(self, root: Array) -> Array | None:
        """W in the coordinates of `root`."""
        return None if self.price is None else np.asarray(root.T @ self.price @ root)

    @cached_property
    def unit_rows(self) -> SensorRows:
        return self.rows.transformed(self.root)

    def fuse(self, members: Sequence[int]) -> tuple[Array, float]:
        """The covariance that these sensors leave, and their gain."""
        if self._kernel:
            return self._kernel.fuse(members, self.covariance)
        root, logdet = condition(self.root, self.rows.stacked(list(members)))
        posterior = root @ root.T
        gain = float(self.covariance_gains(self.covariance, posterior, logdet))
        return posterior, max(gain, 0.0) if members else 0.0

    def gain(self, members: Sequence[int]) -> float:
        return self.fuse(members)[1]

    def marginal_scores(self, base: Sequence[int] = ()) -> Array:
        if self._kernel:
            return self._kernel.marginal_scores(base)
        root = condition(self.root, self.rows.stacked(list(base)))[0] if base else self.root
        rows, weight = self.rows.transformed(root), self.weight(root)
        parts = []
        for unit in (block.rows for block in rows.blocks):
            innovation = np.einsum("ais,bis->abs", unit, unit) + identity(len(unit))[:, :, None]
            weighted = None if weight is None else np.einsum("ais,bis->abs", unit, weight @ unit)
            parts.append(self.step_scores(innovation, weighted))
        return rows.merge(parts)

    def standalone(self) -> Array:
        fresh = self.starting_from(self.unmeasured) if self.has_history else self
        return fresh.marginal_scores()

    def gains(self, sets: Indices) -> Array:
        if self.shortcuts:
            return self.shortcuts.gains(sets)
        if self.is_extreme or sets.shape[1] == 0:
            return np.array([self.gain(members) for members in sets.tolist()])
        return np.concatenate([self.precision_gains(self.precisions(it)) for it in self._cut(sets)])

    def subset_gains(self, members: Indices, kept: Mask) -> Array:
        if self.shortcuts:
            return self.shortcuts.subset_gains(members, kept)
        if self.is_extreme or not len(kept):
            return super().subset_gains(members, kept)
        return self.precision_gains(self._subset_precisions(members, kept)) * kept.any(axis=1)

    def subset_variances(self, members: Indices, kept: Mask, price: Array) -> Array:
        """trace(price × covariance) that each leaves. A gain's rounding would swamp a small one."""
        if self.shortcuts:
            return self.shortcuts.subset_variances(members, kept, price)
        if self.is_extreme:
            return np.array([np.vdot(price, self.fuse(members[row].tolist())[0]) for row in kept])
        weight = (self.root.T @ price @ self.root).ravel()
        remaining = (inverses(self._subset_precisions(members, it)) for it in self._cut(kept))
        return np.concatenate([weight @ each.reshape(weight.size, -1) for each in remaining])

    def extended_subset_gains(self, members: Indices, kept: Mask, candidates: Indices) -> Array:
        if self.shortcuts:
            return self.shortcuts.extended_subset_gains(members, kept, candidates)
        if self.is_extreme:
            bases = [members[row].tolist() for row in kept]
            scores = np.array([self.marginal_scores(base)[candidates] for base in bases])
            return self.gains_of(scores) + [[self.gain(base)] for base in bases]
        precisions = self._subset_precisions(members, kept)
        remaining = inverses(precisions)
        slopes = None if self.price is None else self.slopes(remaining)
        added = self.unit_rows.take(candidates)
        parts = []
        for block in added.blocks:
            # G M Gᵀ is linear in M, so one product serves every base and candidate.
            rows = len(block.rows)
            outer = np.einsum("ais,bjs->abijs", block.rows, block.rows)
            outer = outer.reshape(rows, rows, -1, len(block.members))
            innovation = remaining.reshape(-1, len(kept)).T @ outer
            innovation += identity(rows)[:, :, None, None]
            weighted = None if slopes is None else slopes.reshape(-1, len(kept)).T @ outer
            parts.append(self.gains_of(self.step_scores(innovation, weighted)))
        return added.merge(parts) + self.precision_gains(precisions, remaining)[:, None]

    def precisions(self, sets: Indices) -> Array:
        """The stack of I + GᵀG for the rows of `sets`."""
        used, places = np.unique(sets, return_inverse=True)
        information = self.unit_rows.take(used).information
        return self._plus_identity(information[places.reshape(sets.shape).T].sum(axis=0))

    def _subset_precisions(self, members: Indices, kept: Mask) -> Array:
        if not len(members):
            return self._plus_identity(np.zeros((len(kept), self.motion.size**2)))
        return self._plus_identity(kept.astype(float) @ self.unit_rows.take(members).information)

    def _plus_identity(self, flattened: Array) -> Array:
        states = self.motion.size
        stack = np.ascontiguousarray(flattened.T)
        stack[:: states + 1] += 1
        return stack.reshape(states, states, -1)

    def _cut(self, sets: Array) -> Iterator[Array]:
        step = 1 + BATCH // self.motion.size**2
        return (sets[start : start + step] for start in range(0, len(sets), step))
