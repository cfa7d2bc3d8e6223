"""An upper bound on what any selection guarantees, from the concavity of the gain.

Give each sensor a weight between 0 and 1. The gain is concave in the weights, so it lies below
each of its tangent planes. On a plane, the best selection takes the alpha steepest sensors and
loses the beta steepest. Every tangent point gives a bound, and Frank–Wolfe steps find a low one.
"""

import numpy as np

from rsm_scheduler.estimation.linalg import identity, inverses
from rsm_scheduler.objectives.base import CovarianceObjective
from rsm_scheduler.selection.policies.greedy import pick_greedily
from rsm_scheduler.selection.ranking import best_few

STEPS = 10


def relaxed_ceiling(objective: CovarianceObjective, alpha: int, beta: int) -> float:
    if objective.is_extreme:
        return objective.total_gain()
    rows = objective.unit_rows
    strongest = best_few(objective.marginal_scores(), beta)
    start = pick_greedily(objective, alpha - beta, excluded=strongest)
    precision = objective.precisions(np.array([start]))
    ceiling = np.inf
    for step in range(STEPS):
        remaining = inverses(precision)
        slope = objective.slopes(remaining)[:, :, 0]
        steepness = rows.merge(
            [np.einsum("ais,ais->s", block.rows, slope @ block.rows) for block in rows.blocks]
        )
        steepest = np.argpartition(-steepness, alpha - 1)[:alpha]
        survivors = steepest[np.argsort(-steepness[steepest])[beta:]]
        information = precision[:, :, 0] - identity(rows.states)
        intercept = objective.precision_gains(precision, remaining)[0] - np.vdot(slope, information)
        ceiling = min(ceiling, intercept + steepness[survivors].sum())
        precision += (objective.precisions(survivors[None]) - precision) * (2 / (step + 4))
    return float(ceiling)
