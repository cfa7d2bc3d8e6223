"""How surprising a sample may be."""

from functools import cache
from math import erfc, exp, lgamma, log, sqrt


@cache
def surprise_limit(sigma: float, rows: int) -> float:
    """The chi-squared value that is as rare as a normal one beyond `sigma`.

    By bisection, since importing scipy for this would add a quarter to a node's memory.
    """
    if not (rarity := erfc(sigma / sqrt(2))):
        return float("inf")
    low, high = 0.0, (sigma + 2 * sqrt(rows)) ** 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _chance_beyond(middle, rows) > rarity else (low, middle)
    return high


def _chance_beyond(value: float, rows: int) -> float:
    half, odd = value / 2, rows % 2
    powers = (number + odd / 2 for number in range(rows // 2))
    return odd * erfc(sqrt(half)) + sum(exp(n * log(half) - half - lgamma(n + 1)) for n in powers)
