"""The gate's limit, beside scipy's chi-squared distribution."""

import pytest
from scipy.stats import chi2, norm

from rsm_scheduler.cycle.filtering.trust.gate import surprise_limit


@pytest.mark.parametrize("rows", [1, 2, 3, 6, 7, 40])
def test_the_limit_is_as_rare_as_so_many_sigma(rows):
    for sigma in (0.5, 1, 3, 4.5, 10, 30):
        assert surprise_limit(sigma, rows) == pytest.approx(chi2.isf(2 * norm.sf(sigma), rows))


def test_a_gate_too_wide_for_floating_point_lets_everything_pass():
    assert surprise_limit(100, 3) == float("inf")
