"""An outlier gate that cannot lock good data out."""

from dataclasses import dataclass
from functools import cache
from math import erfc, sqrt

from scipy.special import chdtri


@dataclass(frozen=True)
class Gate:
    """Gives a surprising sample less weight, and never none (Huber's rule).

    A gate that drops samples trusts the estimate over the world: once the estimate has drifted, it
    drops the very samples that would correct it. For the same reason, after `patience` cycles in
    which every sample was an outlier, they count in full.
    """

    sigma: float = 4.0  # 0 turns the gate off
    patience: int = 3

    def weight(self, surprise: float, rows: int) -> float:
        """The share of its information that a sample keeps."""
        threshold = _threshold(self.sigma, rows)
        return sqrt(threshold / surprise) if surprise > threshold else 1.0


@cache
def _threshold(sigma: float, rows: int) -> float:
    """The chi-squared value that is as rare as a normal one beyond `sigma`."""
    return float(chdtri(rows, erfc(sigma / sqrt(2))))
