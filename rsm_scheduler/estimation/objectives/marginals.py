"""Every sensor's marginal gain, kept current through a greedy search by low-rank updates."""

from math import sqrt
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg.blas import ddot, dger, dscal

from rsm_scheduler.arrays import Array
from rsm_scheduler.estimation.linalg import condition, identity
from rsm_scheduler.estimation.rows import SensorRows

if TYPE_CHECKING:
    from rsm_scheduler.estimation.objectives.base import CovarianceObjective

# Updates subtract, so they lose digits as the covariance shrinks. Once the picks could have shrunk
# it by this factor, everything is computed afresh.
MAX_SHRINKAGE = 1e5


class LowRankMarginals:
    """Holds I + G M Gᵀ, and for a weighted objective G M W M Gᵀ, for each sensor G."""

    def __init__(self, objective: "CovarianceObjective") -> None:
        self._objective = objective
        self._picks: list[int] = []
        self._start(objective.unit_rows, objective.unit_weight)

    def _start(self, rows: SensorRows, weight: Array | None) -> None:
        self._rows = rows
        self._weight = weight
        self._remaining = identity(rows.states).copy(order="F")
        self._shrinkage = 1.0
        self._blocks = [_BlockState(block.rows, weight) for block in rows.blocks]

    def scores(self) -> Array:
        score = self._objective.step_scores
        return self._rows.merge([score(each.innovation, each.weighted) for each in self._blocks])

    def add(self, element: int) -> None:
        self._picks.append(element)
        rows = self._rows.of(element)
        for number in range(len(rows)):
            row = rows[number]
            self._shrinkage += ddot(row, row)
            if self._shrinkage > MAX_SHRINKAGE:
                self._start_afresh()
                return
            self._add_row(row)

    def _start_afresh(self) -> None:
        objective = self._objective
        root = condition(objective.root, objective.rows.stacked(self._picks))[0]
        self._start(objective.rows.transformed(root), objective.weight(root))

    def _add_row(self, row: Array) -> None:
        # M becomes M − u uᵀ, with u = M g / √(1 + gᵀ M g).
        direction = self._remaining.dot(row)
        direction = dscal(1 / sqrt(1 + ddot(direction, row)), direction)
        partner = None
        if self._weight is not None:
            # M W M becomes M W M − u vᵀ − v uᵀ, with v = M W u − (uᵀ W u / 2) u.
            pulled = self._weight.dot(direction)
            partner = self._remaining.dot(pulled) - ddot(direction, pulled) / 2 * direction
        self._remaining = dger(-1.0, direction, direction, 1, 1, self._remaining)
        for block in self._blocks:
            block.subtract(direction, partner)


class _BlockState:
    """The two stacks, of shape (rows, rows, sensors), for sensors with as many rows each."""

    def __init__(self, rows: Array, weight: Array | None) -> None:
        self._rows = rows
        self.innovation = np.einsum("ais,bis->abs", rows, rows)
        self.innovation += identity(len(rows))[:, :, None]
        self.weighted = None if weight is None else np.einsum("ais,bis->abs", rows, weight @ rows)
        # Sensors of one row are the usual case, and plain vectors are the cheapest to update.
        self._single_rows = rows[0] if len(rows) == 1 else None
        self._single_innovations = self.innovation[0, 0]

    def subtract(self, direction: Array, partner: Array | None) -> None:
        if self._single_rows is not None:
            along = direction.dot(self._single_rows)
            if self.weighted is not None and partner is not None:
                self.weighted[0, 0] -= along * (2 * partner).dot(self._single_rows)
            along *= along
            self._single_innovations -= along
            return
        along = direction @ self._rows
        if self.weighted is None:  # Determinants need the upper triangle alone.
            for row in range(len(along)):
                self.innovation[row, row:] -= along[row] * along[row:]
        else:
            cross = along[:, None] * (partner @ self._rows)
            self.weighted -= cross + cross.transpose(1, 0, 2)
            self.innovation -= along[:, None] * along
