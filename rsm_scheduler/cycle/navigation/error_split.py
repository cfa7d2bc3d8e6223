"""The sensors' slow errors and offsets, as a scheduler that sees only the motion can use them."""

from collections.abc import Sequence

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.form import Form
from rsm_scheduler.cycle.navigation.error_model import ErrorModel
from rsm_scheduler.estimation.linalg import pseudo_inverse, square_root

# A sensor's form, its first row in the error model, its offset's states if it has any, the noise
# that it states, and how many samples it gives in a cycle.
Asked = tuple[Form, int, slice | None, Array, float]
# Its white noise; that with the rest that a cycle's samples share; and K, unless it is all white.
Split = tuple[Array, Array, Array | None]


def split_errors(
    sensors: Sequence[Asked], errors: ErrorModel, covariance: Array, kinematic: int, time: int
) -> list[Split]:
    """Equation 23: a slow error or an offset is K × (position and velocity) + a rest.

    `covariance` is the whole state's at that `time`. The kernel declines one that is near singular.
    """
    given = sensors, errors.for_kernel, covariance, kinematic, time
    if compiled.in_use and (found := compiled.kernel.split_errors(*given)) is not None:
        return found
    moving, splits = slice(kinematic), list[Split]()
    gains = covariance[:, moving] @ pseudo_inverse(covariance[moving, moving])
    variances, axes = np.linalg.eigh(covariance - gains @ covariance[moving])
    rest = axes * np.sqrt(variances.clip(min=0))
    for form, first, offset, noise, samples in sensors:
        root, whites, loads = square_root(noise), [], np.zeros((len(noise), errors.size))
        for axis in range(len(noise)):
            white, slow = errors.parts(first + axis, form, time)
            whites.append(white)
            for state, weight in slow.items():
                loads[:, state] += weight * root[:, axis]
        if offset:
            loads[:, offset] = np.eye(len(noise))
        noise, shared = root * whites @ root.T, loads @ rest
        # The rest is the same for all samples of a cycle, so more do not lessen it.
        whole = noise + samples * shared @ shared.T
        splits.append((noise, whole, loads @ gains if loads.any() else None))
    return splits
