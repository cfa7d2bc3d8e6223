"""Protection levels by solution separation, as in advanced RAIM for satellite navigation."""

from math import inf
from typing import NamedTuple

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.navigation.hypotheses import Hypotheses


class ProtectionLevels(NamedTuple):
    horizontal: float = inf
    vertical: float = inf


def protection_levels(filters: Hypotheses, position: Array, risk: float) -> ProtectionLevels:
    """Equation 17. Whichever source lies, one of the sub-filters has never fused it."""
    axes, counted = len(position), slice(sum(not it.trial for it in filters.all))
    states, covariances, weights = (it[counted] for it in filters.bank)
    is_blind = filters.unmeasured(filters.fused[:, counted])[1]
    # Each mode may exceed the level with an equal part of the risk. A rarer one needs no bound.
    shares = weights * (weights.shape[1] / risk)
    is_likely = shares > 1
    sigmas = np.sqrt(2 * np.log(shares[is_likely]))
    apart, spread = states[is_likely, :axes] - position, covariances[is_likely, :axes, :axes]

    east, north = spread[:, 0, 0], spread[:, 1, 1]
    major = (east + north) / 2 + np.hypot((east - north) / 2, spread[:, 0, 1])
    reaches = np.hypot(apart[:, 0], apart[:, 1]) + sigmas * np.sqrt(major.clip(min=0))
    horizontal = inf if is_blind[:, :2].any() else float(reaches.max())
    if axes == 2 or is_blind[:, 2].any():
        return ProtectionLevels(horizontal)
    reaches = np.abs(apart[:, 2]) + sigmas * np.sqrt(spread[:, 2, 2].clip(min=0))
    return ProtectionLevels(horizontal, float(reaches.max()))
