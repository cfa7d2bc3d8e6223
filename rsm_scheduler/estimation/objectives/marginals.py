"""Every sensor's marginal gain, kept current through a greedy search by low-rank updates."""

from math import sqrt
from typing import TYPE_CHECKING

import numpy as np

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
        self._remaining = identity(rows.states).copy()
        self._shrinkage = 1.0
        self._innovations = []
        self._weighted: list[Array | None] = []
        for block in rows.blocks:
            innovation = _products(block.rows, block.rows)
            innovation += identity(len(block.rows))[:, :, None]
            self._innovations.append(innovation)
            self._weighted.append(
                None if weight is None else _products(block.rows, weight @ block.rows)
            )

    def scores(self) -> Array:
        parts = map(self._objective.step_scores, self._innovations, self._weighted)
        return self._rows.merge(list(parts))

    def add(self, element: int) -> None:
        self._picks.append(element)
        rows = self._rows.of(element)
        self._shrinkage += np.vdot(rows, rows)
        if self._shrinkage > MAX_SHRINKAGE:
            objective = self._objective
            root = condition(objective.root, objective.rows.stacked(self._picks))[0]
            self._start(objective.rows.transformed(root), objective.weight(root))
        else:
            for number in range(len(rows)):
                self._add_row(rows[number])

    def _add_row(self, row: Array) -> None:
        # M becomes M − u uᵀ, with u = M g / √(1 + gᵀ M g).
        direction = self._remaining.dot(row)
        direction /= sqrt(1 + direction.dot(row))
        if self._weight is not None:
            # M W M becomes M W M − u vᵀ − v uᵀ, with v = M W u − (uᵀ W u / 2) u.
            pulled = self._weight.dot(direction)
            partner = self._remaining.dot(pulled) - direction.dot(pulled) / 2 * direction
        self._remaining -= direction[:, None] * direction
        for block, innovation, weighted in zip(
            self._rows.blocks, self._innovations, self._weighted, strict=True
        ):
            along = direction @ block.rows
            if weighted is not None:
                cross = along[:, None] * (partner @ block.rows)
                weighted -= cross
                weighted -= cross.transpose(1, 0, 2)
            if len(along) == 1:
                along *= along
                innovation -= along
            else:
                innovation -= along[:, None] * along


def _products(left: Array, right: Array) -> Array:
    """Each sensor's left rightᵀ: from two (rows, states, sensors) to (rows, rows, sensors)."""
    return np.asarray(np.einsum("ais,bis->abs", left, right))
