"""Protection levels by solution separation, as in advanced RAIM for satellite navigation."""

from math import inf
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Mask
from rsm_scheduler.cycle.navigation.imm import Bank


class ProtectionLevels(NamedTuple):
    horizontal: float = inf
    vertical: float = inf


def protection_levels(bank: Bank, is_blind: Mask, position: Array, risk: float) -> ProtectionLevels:
    """Equation 17. Whichever source lies, one of the sub-filters has never fused it.

    The filters that count come first in the bank. `is_blind` is (those filters, axes).
    """
    if compiled.in_use:
        return ProtectionLevels(*compiled.kernel.protection_levels(bank, is_blind, position, risk))
    axes, (states, covariances, weights) = len(position), bank.take(slice(len(is_blind)))
    is_likely = (sigmas := sigmas_to_cover(weights, risk)) > 0
    sigmas, apart = sigmas[is_likely], states[is_likely, :axes] - position
    spread = covariances[is_likely, :axes, :axes]
    reaches = np.hypot(apart[:, 0], apart[:, 1]) + sigmas * np.sqrt(major_variances(spread))
    horizontal = inf if is_blind[:, :2].any() else float(reaches.max())
    if axes == 2 or is_blind[:, 2].any():
        return ProtectionLevels(horizontal)
    reaches = np.abs(apart[:, 2]) + sigmas * np.sqrt(spread[:, 2, 2].clip(min=0))
    return ProtectionLevels(horizontal, float(reaches.max()))


def sigmas_to_cover(weights: Array, risk: float) -> Array:
    """Each mode may exceed the level with an equal part of the risk. A rarer one needs no bound."""
    return np.asarray(np.sqrt(2 * np.log((weights * (weights.shape[1] / risk)).clip(min=1))))


def major_variances(covariances: Array) -> Array:
    """Along the major axis of each one's horizontal ellipse."""
    east, north, both = covariances[..., 0, 0], covariances[..., 1, 1], covariances[..., 0, 1]
    return np.asarray(((east + north) / 2 + np.hypot((east - north) / 2, both)).clip(min=0))
