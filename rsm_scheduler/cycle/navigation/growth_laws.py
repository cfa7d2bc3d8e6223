"""How well each law of growth explains a few ranges.

Long ranges that err alike drag the filter, and then look right to it. So each law gets a
least-squares fix of its own, and is judged by the residuals of that.
"""

from typing import Any

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.navigation.scatter import LEVELS
from rsm_scheduler.cycle.navigation.snapshot import ITERATIONS

# Each law is the length, in metres, at which half of a reading is error.
LAWS = 1000 / 2 ** np.arange(0, 4.5, 0.5)
# Their rivals have no growth, but all ranges too long by so many stated stds, as by a tag's delay.
COMMON_BIASES = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6])
TAILS = 2  # the degrees of freedom of Student's t, so that one wild range does not decide
# Without vast levels, growth would be the only way to explain a gross misfit.
WIDE_LEVELS = np.union1d(LEVELS, LEVELS * LEVELS[-1])


def excess(lengths: Any, law: Array | float) -> Any:
    """Equation 21: by how much a reading of that length is too long, and how unsure that is."""
    return lengths**2 / (abs(lengths) + law)


def costs_of_laws(start: Array, ranges: Array) -> Array:
    """Equation 22: −2 ln of the likelihood at any position, as (levels, laws and rivals).

    Each row of `ranges` has a length, its variances as stated and from motion, and x, y and z.
    """
    if compiled.in_use:
        hypotheses = LAWS, COMMON_BIASES, WIDE_LEVELS
        return compiled.kernel.costs_of_laws(start, ranges, *hypotheses, TAILS, ITERATIONS)
    (lengths, stated, moved), count, axes = ranges.T[:3], len(ranges), len(start)
    grown = np.vstack([excess(lengths, LAWS[:, None]), np.zeros((len(COMMON_BIASES), count))])
    biases = np.pad(COMMON_BIASES, (len(LAWS), 0))[:, None] * np.sqrt(stated.mean())
    variances = WIDE_LEVELS[:, None, None] * stated + moved + grown**2
    # Damping as weak as the ranges are long keeps a poor geometry from running away.
    damping = 1 / (lengths**2 + stated).mean()
    units, residuals = _multilaterate(
        start, ranges[:, 3:], lengths - grown - biases, variances, damping
    )
    misfits = residuals**2 / variances
    costs = ((TAILS + 1) * np.log1p(misfits / TAILS) + np.log(variances)).sum(axis=2)
    if count > 2 * axes + 1:  # One of many may lie, so the worst gets its own variance.
        worst = misfits.max(axis=2).clip(min=1)
        costs -= (TAILS + 1) * np.log((TAILS + worst) / (TAILS + 1)) - np.log(worst)
    # One geometry serves all, or a law would gain by where it puts the vehicle.
    common = units[np.unravel_index(costs.argmin(), costs.shape)]
    normal = (common.T / variances[:, :, None]) @ common + damping * np.eye(axes)
    return np.asarray(costs + np.linalg.slogdet(normal)[1])


def _multilaterate(
    start: Array, places: Array, lengths: Array, variances: Array, damping: float
) -> tuple[Array, Array]:
    """A robust fix for each of the `variances` (levels, laws, ranges), with its law's `lengths`.

    Returns the ranges' unit gradients there, and their residuals.
    """
    axes = len(start)
    fixes, (places, rises) = (
        np.zeros((*variances.shape[:2], 1, axes)) + start,
        np.hsplit(places, [axes]),
    )
    for step in range(ITERATIONS):
        distances = np.sqrt(((fixes - places) ** 2).sum(axis=3) + (rises**2).sum(axis=1) + 1e-12)
        units, residuals = (fixes - places) / distances[..., None], lengths - distances
        reweighted = variances + (step > 1) * residuals**2 / TAILS
        weighted = (units / reweighted[..., None]).swapaxes(2, 3)
        normal = weighted @ units + damping * np.eye(axes)
        steps = np.linalg.solve(normal, weighted @ residuals[..., None])
        fixes += steps.swapaxes(2, 3)
    return units, residuals - (units @ steps)[..., 0]
