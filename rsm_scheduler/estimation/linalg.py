"""Small dense linear algebra, where numpy's cost per call or per matrix would dominate."""

from functools import cache, reduce
from math import log
from operator import add

import numpy as np
from scipy.linalg.lapack import dgeqrf, dposv, dpotrf, dtrtrs

from rsm_scheduler.arrays import Array


@cache
def identity(size: int) -> Array:
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def square_root(covariance: Array) -> Array:
    """L with L Lᵀ = covariance, which may be singular."""
    root, failed = dpotrf(covariance, lower=True)
    if failed:
        variances, axes = np.linalg.eigh(covariance)
        root = axes * np.sqrt(np.maximum(variances, 0))
    return np.asarray(root)


def whitener(covariance: Array) -> Array:
    """W with W covariance Wᵀ = I."""
    return np.asarray(dtrtrs(square_root(covariance), identity(len(covariance)), lower=True)[0])


def condition(root: Array, rows: Array) -> tuple[Array, float]:
    """Fuse whitened `rows` H into the covariance P = root rootᵀ, by QR.

    Returns the new root and logdet(I + P HᵀH). Squaring nothing keeps both accurate when a
    precise sensor meets a vague prior.
    """
    size = len(root)
    triangle = dgeqrf(np.concatenate([rows @ root, identity(size)]))[0][:size]
    transposed = dtrtrs(triangle, root.T, trans=True)[0]
    return transposed.T, 2 * sum([log(abs(pivot)) for pivot in triangle.diagonal().tolist()])


# The rest works on stacks of shape (size, size, …) of matrices I + (positive semidefinite).
# Their pivots are at least 1, which is enforced against rounding.


def pivots(stack: Array) -> list[Array]:
    """The factors of each determinant. Only the upper triangles are read."""
    rows = [stack[number, number:] for number in range(len(stack))]
    found = []
    while rows:
        top, *rest = rows
        found.append(np.maximum(top[0], 1.0))
        scaled = top[1:] / found[-1]
        rows = [row - top[1 + number] * scaled[number:] for number, row in enumerate(rest)]
    return found


def log_determinants(stack: Array) -> Array:
    return np.asarray(reduce(add, map(np.log, pivots(stack))))


def inverses(stack: Array) -> Array:
    """Gauss–Jordan elimination of all the matrices at once."""
    if stack.size == len(stack) ** 2:  # One matrix: LAPACK's single call is faster.
        size = len(stack)
        inverse, failed = dposv(stack.reshape(size, size), identity(size))[1:]
        if not failed:
            return np.asarray(inverse).reshape(stack.shape)
    result = stack.copy()
    for step in range(len(stack)):
        reciprocal = 1 / np.maximum(result[step, step], 1.0)
        column = result[:, step].copy()
        result[:, step] = 0
        result[step, step] = 1
        row = result[step] * reciprocal
        result -= column[:, None] * row
        result[step] = row
    return result
