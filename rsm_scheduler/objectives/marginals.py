"""Every sensor's marginal gain, kept current through a greedy search by low-rank updates."""

from math import sqrt
from typing import Protocol

import numpy as np
from scipy.linalg.blas import ddot, dger, dscal

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import condition, identity
from rsm_scheduler.objectives.rows import SensorRows

# Updates subtract, so they lose digits as the covariance shrinks. Once the picks could have shrunk
# it by this factor, everything is computed afresh.
MAX_SHRINKAGE = 1e5
# Sensors at a time, where a temporary for all of them would cost more in page faults than in work.
SLICE = 8192


class Scoring(Protocol):
    """What the updates need of an objective."""

    rows: SensorRows
    root: Array

    @property
    def unit_rows(self) -> SensorRows: ...

    @property
    def unit_weight(self) -> Array | None: ...

    def weight(self, root: Array) -> Array | None: ...

    def step_scores(self, innovation: Array, weighted: Array | None) -> Array: ...


class LowRankMarginals:
    """Holds I + G M Gᵀ, and for a weighted objective G M W M Gᵀ, for each sensor G.

    Fusing one row g turns M into M − u uᵀ, with u = M g / √(1 + gᵀ M g). It turns M W M into
    M W M − u vᵀ − v uᵀ, with v = M W u − (uᵀ W u / 2) u.
    """

    def __init__(self, objective: Scoring) -> None:
        self._objective = objective
        self._picks: list[int] = []
        self._start(objective.unit_rows, objective.unit_weight)

    def _start(self, rows: SensorRows, weight: Array | None) -> None:
        self._rows = rows
        self._weight = weight
        self._remaining = identity(rows.states).T
        self._shrinkage = 1.0
        self._stacks = [_stacks(block.rows, weight) for block in rows.blocks]

    def scores(self) -> Array:
        return self._rows.merge([self._objective.step_scores(*pair) for pair in self._stacks])

    def add(self, element: int) -> None:
        self._picks.append(element)
        for row in self._rows.of(element):
            direction, partner = self._fuse(row)
            if direction is None:
                return
            for block, (innovation, weighted) in zip(self._rows.blocks, self._stacks, strict=True):
                along = direction @ block.rows
                if weighted is None:  # Determinants need the upper triangle alone.
                    for number in range(len(along)):
                        innovation[number, number:] -= along[number] * along[number:]
                else:
                    cross = along[:, None] * (partner @ block.rows)
                    weighted -= cross + cross.transpose(1, 0, 2)
                    innovation -= along[:, None] * along

    def _fuse(self, row: Array) -> tuple[Array | None, Array]:
        """Update M, and return u and v. If u is None, all has been computed afresh instead."""
        self._shrinkage += ddot(row, row)
        if self._shrinkage > MAX_SHRINKAGE:
            objective = self._objective
            root = condition(objective.root, objective.rows.stacked(self._picks))[0]
            self._start(objective.rows.transformed(root), objective.weight(root))
            return None, row
        remaining = self._remaining
        direction = remaining.dot(row)
        partner = direction = dscal(1 / sqrt(1 + ddot(direction, row)), direction)
        if self._weight is not None:
            pulled = self._weight.dot(direction)
            partner = remaining.dot(pulled) - ddot(direction, pulled) / 2 * direction
        self._remaining = dger(-1.0, direction, direction, 1, 1, remaining)
        return direction, partner


class ScalarMarginals(LowRankMarginals):
    """The usual case of one row per sensor, on plain vectors, which are the cheapest."""

    def _start(self, rows: SensorRows, weight: Array | None) -> None:
        super()._start(rows, weight)
        self._columns = rows.blocks[0].rows[0]
        innovation, weighted = self._stacks[0]
        self._innovations = innovation[0, 0]
        self._weighted = None if weighted is None else weighted[0, 0]

    def scores(self) -> Array:
        return self._objective.step_scores(*self._stacks[0])

    def add(self, element: int) -> None:
        self._picks.append(element)
        direction, partner = self._fuse(self._columns[:, element].copy())
        if direction is not None:
            along = direction.dot(self._columns)
            if self._weighted is not None:
                cross = (2 * partner).dot(self._columns)
                cross *= along
                self._weighted -= cross
            along *= along
            self._innovations -= along


def _stacks(rows: Array, weight: Array | None) -> tuple[Array, Array | None]:
    """For M = I. From (rows, states, sensors) to (rows, rows, sensors)."""
    innovation = np.einsum("ais,bis->abs", rows, rows)
    innovation += 1.0 if len(rows) == 1 else identity(len(rows))[:, :, None]
    if weight is None:
        return innovation, None
    weighted = np.empty_like(innovation)
    for start in range(0, rows.shape[2], SLICE):
        part = rows[:, :, start : start + SLICE]
        np.einsum("ais,bis->abs", part, weight @ part, out=weighted[:, :, start : start + SLICE])
    return innovation, weighted
