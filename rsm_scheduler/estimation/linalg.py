"""Small dense linear algebra, where numpy's cost per call or per matrix would dominate."""

from functools import cache, reduce
from operator import add

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array


@cache
def identity(size: int) -> Array:
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def cholesky(covariance: Array) -> Array | None:
    """The lower triangle L with L Lᵀ = covariance. None unless that is positive definite."""
    if compiled.in_use:
        return compiled.kernel.cholesky(covariance)
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return None


def square_root(covariance: Array) -> Array:
    """L with L Lᵀ = covariance, which may be singular."""
    if (root := cholesky(covariance)) is not None:
        return root
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0)))


def whitener(covariance: Array) -> Array:
    """W with W covariance Wᵀ = I."""
    if compiled.in_use and (found := compiled.kernel.whitener(covariance)) is not None:
        return found
    return np.linalg.inv(square_root(covariance))


def pseudo_inverse(covariance: Array) -> Array:
    root = cholesky(covariance)
    if root is None or min(stds := root.diagonal().tolist()) < 1e-6 * max(stds):
        return np.linalg.pinv(covariance, hermitian=True)
    factor = whitener(covariance)
    return np.asarray(factor.T.dot(factor))


def condition(root: Array, rows: Array) -> tuple[Array, float]:
    """Fuse whitened `rows` H into the covariance P = root rootᵀ, by QR.

    Returns the new root and logdet(I + P HᵀH). Squaring nothing keeps both accurate when a
    precise sensor meets a vague prior.
    """
    if compiled.in_use:
        return compiled.kernel.condition(root, rows)
    triangle = np.asarray(np.linalg.qr(np.concatenate([rows @ root, identity(len(root))]), "r"))
    return root @ np.linalg.inv(triangle), 2 * float(np.log(np.abs(triangle.diagonal())).sum())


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
    if stack.size == len(stack) ** 2 and np.abs(stack).max() < 1e12:  # One call is faster.
        return np.linalg.inv(stack.reshape(stack.shape[:2])).reshape(stack.shape)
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
