"""The curvature of an objective whose elements are every sensor at every cycle of a window."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.estimation.linalg import identity
from rsm_scheduler.objectives import CovarianceObjective
from rsm_scheduler.objectives.logdet import LogDet
from rsm_scheduler.selection import curvatures
from rsm_scheduler.selection.curvatures import Curvature

MAX_EXACT_ELEMENTS = 10


def window_curvature(cycles: Sequence[CovarianceObjective]) -> Curvature:
    """The curvature of logdet, always exact; else the total curvature, exact if tiny."""
    size = sum(cycle.size for cycle in cycles)
    if isinstance(cycles[0], LogDet):
        return _logdet_curvature(cycles)
    if size <= MAX_EXACT_ELEMENTS:
        return curvatures.exact_total_curvature(partial(_values, cycles), size)
    return curvatures.sampled_total_curvature(partial(_values, cycles), size)


def _values(cycles: Sequence[CovarianceObjective], masks: Mask) -> Array:
    """f of each row of `masks`, by running one Kalman covariance for each."""
    motion = cycles[0].motion
    shape = (len(masks), motion.size, motion.size)
    covariance = np.broadcast_to(cycles[0].unmeasured, shape)
    values, start = np.zeros(len(masks)), 0
    for cycle in cycles:
        used = masks[:, start : start + cycle.size]
        start += cycle.size
        growth = identity(motion.size) + covariance @ (used @ cycle.rows.information).reshape(shape)
        posterior = np.linalg.solve(growth, covariance)
        values += cycle.covariance_gains(covariance, posterior, np.linalg.slogdet(growth)[1])
        covariance = motion.spread(posterior)
    return values


def _logdet_curvature(cycles: Sequence[CovarianceObjective]) -> Curvature:
    """An element adds logdet(I + H P Hᵀ) to nothing, and −logdet(I − H Σ Hᵀ) to all the others.

    P is its cycle's covariance with no measurement, and Σ the smoothed one with them all.
    """
    motion = cycles[0].motion
    unit = identity(motion.size)
    informations = [cycle.rows.total_information() for cycle in cycles]
    priors = [cycles[0].unmeasured]
    for information in informations[:-1]:
        priors.append(motion.spread(np.linalg.solve(unit + priors[-1] @ information, priors[-1])))

    first, last = [np.empty(0)], [np.empty(0)]
    from_future = np.zeros_like(unit)
    for cycle, prior, information in zip(
        cycles[::-1], priors[::-1], informations[::-1], strict=True
    ):
        known = information + from_future
        smoothed = np.linalg.solve(unit + prior @ known, prior)
        for block in cycle.rows.blocks:
            rows = block.rows.transpose(2, 0, 1)
            columns, own = rows.transpose(0, 2, 1), identity(len(block.rows))
            first.append(np.linalg.slogdet(own + rows @ cycle.unmeasured @ columns)[1])
            last.append(-np.linalg.slogdet(own - rows @ smoothed @ columns)[1])
        carried = np.linalg.solve(unit + known @ motion.process_noise, known)
        from_future = motion.transition.T @ carried @ motion.transition
    return curvatures.from_marginals(np.concatenate(last), np.concatenate(first))
