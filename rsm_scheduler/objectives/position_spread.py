"""The largest position variance that any removal leaves, whatever the objective."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler.arrays import Array, Indices
from rsm_scheduler.estimation.linalg import inverses
from rsm_scheduler.objectives.base import BATCH, CovarianceObjective
from rsm_scheduler.selection.guarantee import blocks_of, is_enumerable
from rsm_scheduler.selection.subsets import subsets


def worst_position_variance(
    objective: CovarianceObjective, chosen: Sequence[int], beta: int, position_rows: Array
) -> float:
    """Exact where the removals can be listed, else an upper bound.

    `position_rows` (axes, states) take the position from the state. Its variances are summed.
    """
    weight = position_rows.T @ position_rows

    def largest(members: Sequence[int], kept: int) -> float:
        sets = np.array(members, dtype=np.intp)[subsets(len(members), kept)]
        return float(_variances(objective, weight, sets).max())

    if is_enumerable(len(chosen), beta):
        return largest(chosen, len(chosen) - beta)
    # Survivors leave at most what their part in any one block leaves. To push every block above a
    # level, the attacker spends one removal for each of these entries at or below it.
    entries = (largest(block, n) for block in blocks_of(chosen) for n in range(len(block) + 1))
    return sorted(entries)[beta]


def _variances(objective: CovarianceObjective, weight: Array, sets: Indices) -> Array:
    """Taken from what is left and not from the gain, whose rounding would swamp a small rest."""
    if objective.is_extreme:
        return np.array([np.vdot(weight, objective.fuse(members)[0]) for members in sets.tolist()])
    unit_weight = (objective.root.T @ weight @ objective.root).ravel()
    batches = np.array_split(sets, 1 + (len(sets) - 1) * unit_weight.size // BATCH)
    remaining = (inverses(objective.precisions(batch)) for batch in batches)
    return np.concatenate([unit_weight @ each.reshape(unit_weight.size, -1) for each in remaining])
