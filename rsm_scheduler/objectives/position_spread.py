"""The largest position variance that any removal leaves, whatever the objective."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.objectives.base import CovarianceObjective
from rsm_scheduler.objectives.trace import Trace
from rsm_scheduler.selection.blocks import by_best_block, by_pooling
from rsm_scheduler.selection.exposure import Exposure
from rsm_scheduler.selection.removals import counted_cases, is_enumerable, survivor_masks
from rsm_scheduler.selection.subsets import subset_masks


class PositionSpread(Trace):
    """What a cycle takes off the position's variance. An accuracy target is searched by it."""

    @property
    def price(self) -> Array:
        return _position_price(self.motion.size, self.motion.position_size)


@cache
def _position_price(states: int, axes: int) -> Array:
    return np.diag(np.arange(states) < axes).astype(float)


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
    weight, members = position_rows.T.dot(position_rows), np.array(chosen, dtype=np.intp)
    kept = survivor_masks(members, beta, exposure) if exposure else None
    if not exposure and is_enumerable(len(chosen), beta := min(beta, len(chosen))):
        kept = subset_masks(len(chosen), len(chosen) - beta)
    if kept is not None:
        variances = objective.subset_variances(members, kept, weight)
        return float(variances[variances.argmax()])
    cases = counted_cases(members, beta, exposure)
    return max(_after_losses(objective, weight, rest, lost) for rest, lost in cases)


def _after_losses(
    objective: CovarianceObjective, weight: Array, chosen: list[int], lost: int
) -> float:
    def largest(among: CovarianceObjective, members: Sequence[int], count: int) -> float:
        kept = subset_masks(len(members), count)
        return float(among.subset_variances(np.array(members, np.intp), kept, weight).max())

    survivors = len(chosen) - lost
    if is_enumerable(len(chosen), lost) or not survivors:
        return largest(objective, chosen, survivors)
    as_all = cache(lambda count: objective.magnified(chosen, survivors / count))
    return -max(
        by_best_block(chosen, lost, lambda block, n: -largest(objective, block, n)),
        by_pooling(range(len(chosen)), lost, lambda block, n: -largest(as_all(n), block, n)),
    )
