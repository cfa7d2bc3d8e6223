"""Statistical linear regression: the line that best fits a function over a Gaussian belief."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array

# Three points on an axis would show a bend, but not a reading that levels off, as a TDoA does.
# These are the four beside the mean, of the Gauss-Hermite rule of five.
_NODES = np.sqrt(5 + np.sqrt(10) * np.array([1, -1, -1, 1])) * (-1, -1, 1, 1)
_WEIGHTS = (7 - 2 * np.sqrt(10) * np.array([1, -1, -1, 1])) / 60
LEAST_STD = 1e-5  # A belief that is certain still has a tangent.


class Line(NamedTuple):
    """f(x) = value + slopes (x − mean) + an error of covariance misfitᵀ misfit."""

    value: Array  # (rows,)
    slopes: Array  # (rows, n)
    misfit: Array  # (points, rows)

    def added_variances(self, whitener: Array) -> Array:
        """What the misfit adds to each whitened row's noise."""
        return np.asarray(((self.misfit @ whitener.T) ** 2).sum(axis=0))


def line_over(changes: Callable[[Array], Array], covariance: Array) -> Line:
    """`changes` maps offsets (points, n) from the mean to how far f moves, (points, rows).

    The line's value counts from f at the mean too. Gauss-Hermite points lie on each principal axis.
    """
    variances, axes = np.linalg.eigh(covariance)
    stds = np.sqrt(np.maximum(variances, LEAST_STD**2))
    offsets = (axes * stds).T[:, None] * _NODES[:, None]
    moved = changes(offsets.reshape(-1, len(stds))).reshape(len(stds), len(_NODES), -1)
    shifts, rises = _WEIGHTS @ moved, (_WEIGHTS * _NODES) @ moved
    errors = moved - shifts[:, None] - rises[:, None] * _NODES[:, None]
    at_the_mean = shifts * np.sqrt(1 - _WEIGHTS.sum())
    misfit = np.concatenate([*(errors * np.sqrt(_WEIGHTS)[:, None]), at_the_mean])
    return Line(shifts.sum(axis=0), (rises.T / stds) @ axes.T, misfit)
