"""How far a function is from a sum: curvature and total curvature."""

from collections.abc import Callable

import numpy as np

from rsm_scheduler.arrays import Array, Mask

# The values of many sets at once. Each row of the mask is one set.
MaskFunction = Callable[[Mask], Array]

# A marginal gain this small beside the function's range is rounding: the element has no value.
NEGLIGIBLE = 1e-12
SAMPLED_ELEMENTS = 16
SAMPLED_CONTEXTS = 8


class Curvature(float):
    """A number from 0 to 1. If `estimated`, it was sampled, and the true one may be higher."""

    estimated: bool

    def __new__(cls, value: float, estimated: bool = False) -> "Curvature":
        curvature = super().__new__(cls, min(1.0, max(0.0, value)))
        curvature.estimated = estimated
        return curvature

    def __repr__(self) -> str:
        return f"{float(self)!r} (estimate)" if self.estimated else repr(float(self))


def from_marginals(least: Array, most: Array, estimated: bool = False) -> Curvature:
    """1 − min(least / most) over the elements that have a value."""
    valuable = most > NEGLIGIBLE * most.max(initial=0.0)
    return Curvature(1 - (least[valuable] / most[valuable]).min(initial=1.0), estimated)


def exact_total_curvature(function: MaskFunction, size: int) -> Curvature:
    codes = np.arange(2**size)
    masks = (codes[:, None] >> np.arange(size)) & 1 == 1
    values = function(masks)
    least, most = np.empty(size), np.empty(size)
    for element in range(size):
        without = codes[~masks[:, element]]
        marginals = values[without | 1 << element] - values[without]
        least[element], most[element] = marginals.min(), marginals.max()
    return from_marginals(least, most)


def sampled_total_curvature(function: MaskFunction, size: int, seed: int = 0) -> Curvature:
    """Tries some elements on top of nothing, of everything, and of random sets in between."""
    generator = np.random.default_rng(seed)
    densities = np.linspace(0, 1, SAMPLED_CONTEXTS) ** 2
    contexts = generator.random((SAMPLED_CONTEXTS, size)) < densities[:, None]
    elements = generator.permutation(size)[:SAMPLED_ELEMENTS]
    flipped = np.repeat(contexts[None], len(elements), axis=0)
    flipped[np.arange(len(elements)), :, elements] ^= True
    values = function(np.concatenate([contexts, flipped.reshape(-1, size)]))
    values = values.reshape(-1, SAMPLED_CONTEXTS)
    marginals = np.abs(values[1:] - values[0])
    return from_marginals(marginals.min(axis=1), marginals.max(axis=1), estimated=True)
