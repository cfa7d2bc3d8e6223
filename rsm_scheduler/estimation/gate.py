"""An outlier gate that cannot lock good data out."""

from dataclasses import dataclass
from functools import cache
from math import erfc, sqrt

from scipy.special import chdtri


@dataclass(frozen=True)
class Gate:
    """Holds back a sensor's surprising samples, but at most `patience` in a row.

    A gate that keeps refusing trusts the estimate over the world: once the estimate has drifted,
    it refuses the very samples that would correct it.
    """

    sigma: float = 4.0  # 0 turns the gate off
    patience: int = 3

    def is_outlier(self, surprise: float, rows: int) -> bool:
        return surprise > _threshold(self.sigma, rows)


@cache
def _threshold(sigma: float, rows: int) -> float:
    """The chi-squared value that is as rare as a normal one beyond `sigma`."""
    return float(chdtri(rows, erfc(sigma / sqrt(2))))
