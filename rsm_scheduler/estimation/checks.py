"""Turning what users give into arrays, or into a clear error."""

from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array
from rsm_scheduler.errors import InputError
from rsm_scheduler.estimation.linalg import cholesky

# Drivers write 1e308 for "unknown". Squares of numbers up to this size stay finite.
LARGEST = 1e30


def as_array(name: str, value: ArrayLike) -> Array:
    """A read-only copy, so that nothing changes behind a cached result."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None
    if not np.abs(array).max(initial=0.0) <= LARGEST:
        raise InputError(f"{name} must be finite, and at most {LARGEST:g} in size")
    array.flags.writeable = False
    return array


def as_vector(name: str, value: ArrayLike, *sizes: int) -> Array:
    vector = as_array(name, value)
    if vector.ndim != 1 or len(vector) not in sizes:
        wanted = " or ".join(map(str, sizes))
        raise InputError(f"{name} must be a list of {wanted} numbers, not shape {vector.shape}")
    return vector


def as_covariance(name: str, value: ArrayLike, size: int, *, singular_ok: bool = False) -> Array:
    """A covariance matrix from a number, a diagonal or a matrix."""
    if compiled.in_use and isinstance(value, np.ndarray) and value.dtype == float:
        matrix = (
            compiled.kernel.plain_covariance(value, LARGEST)
            if value.shape == (size, size)
            else None
        )
        if matrix is not None:
            matrix.flags.writeable = False
            return matrix
    given = as_array(name, value)
    if given.shape in ((), (size,)):
        matrix = np.eye(size) * given
    elif given.shape == (size, size):
        if size > 1 and np.abs(given - given.T).max() > 1e-6 * np.abs(given).max():
            raise InputError(f"{name} must be symmetric")
        matrix = (given + given.T) / 2
    else:
        raise InputError(
            f"{name} must be a number, {size} variances or a {size}×{size} matrix, "
            f"not shape {given.shape}"
        )
    root = cholesky(matrix)
    if root is None or root.diagonal().min() < LARGEST**-0.5:
        least = np.linalg.eigvalsh(matrix)[0]
        if not singular_ok or least < -1e-9 * np.abs(matrix).max():
            kind = "semidefinite" if singular_ok else "definite"
            raise InputError(f"{name} must be positive {kind}, but has the eigenvalue {least:g}")
    matrix.flags.writeable = False
    return matrix


def as_square(values: Array) -> Array:
    """A matrix that may have been flattened for a message."""
    size = isqrt(values.size)
    if size * size != values.size:
        raise InputError(f"{values.size} numbers do not make a square matrix")
    return values.reshape(size, size)
