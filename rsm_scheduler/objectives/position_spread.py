"""The largest position variance that any removal leaves, whatever the objective."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.arrays import Array, Indices, Mask
from rsm_scheduler.estimation.linalg import inverses
from rsm_scheduler.objectives.base import BATCH, CovarianceObjective
from rsm_scheduler.objectives.trace import Trace
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.guarantee import blocks_of
from rsm_scheduler.selection.removals import counted_cases, is_enumerable, survivor_masks
from rsm_scheduler.selection.subsets import subset_masks


class PositionSpread(Trace):
    """What a cycle takes off the position's variance. An accuracy target is searched by it."""

    @property
    def price(self) -> Array:
        return np.diag(np.arange(self.motion.size) < self.motion.position_size).astype(float)


def worst_position_variance(
    objective: CovarianceObjective,
    chosen: Sequence[int],
    beta: int,
    position_rows: Array,
    exposure: Exposure | None = None,
) -> float:
    """Exact where the removals can be listed, else an upper bound.

    `position_rows` (axes, states) take the position from the state. Its variances are summed.
    """
    weight, members = position_rows.T @ position_rows, np.array(chosen, dtype=np.intp)
    if (kept := survivor_masks(members, beta, exposure) if exposure else None) is not None:
        return float(_variances(objective, weight, members, kept).max())
    cases = counted_cases(members, beta, exposure)
    return max(_after_losses(objective, weight, rest, lost) for rest, lost in cases)


def _after_losses(
    objective: CovarianceObjective, weight: Array, chosen: list[int], lost: int
) -> float:
    def largest(members: Sequence[int], count: int) -> float:
        kept = subset_masks(len(members), count)
        return float(_variances(objective, weight, np.array(members, dtype=np.intp), kept).max())

    if is_enumerable(len(chosen), lost):
        return largest(chosen, len(chosen) - lost)
    # Survivors leave at most what their part in any one block leaves. To push every block above a
    # level, the attacker spends one removal for each of these entries at or below it.
    entries = (largest(block, n) for block in blocks_of(chosen) for n in range(len(block) + 1))
    return sorted(entries)[lost]


def _variances(
    objective: CovarianceObjective, weight: Array, members: Indices, kept: Mask
) -> Array:
    """Taken from what is left and not from the gain, whose rounding would swamp a small rest."""
    if objective.is_extreme:
        return np.array([np.vdot(weight, objective.fuse(members[row].tolist())[0]) for row in kept])
    unit_weight = (objective.root.T @ weight @ objective.root).ravel()
    batches = np.array_split(kept, 1 + (len(kept) - 1) * unit_weight.size // BATCH)
    remaining = (inverses(objective.subset_precisions(members, batch)) for batch in batches)
    return np.concatenate([unit_weight @ each.reshape(unit_weight.size, -1) for each in remaining])
