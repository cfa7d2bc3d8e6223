"""The cheap forms of the input path's arithmetic, beside the general ones."""

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from rsm_scheduler.cycle.readings import (
    LARGEST_VARIANCE,
    LEAST_VARIANCE,
    usable_covariance,
)
from rsm_scheduler.drivers.axes import quaternion_of


def test_a_rotation_gives_its_quaternion_back():
    for parts in (*np.eye(4), *np.random.default_rng(0).standard_normal((100, 4))):
        unit = parts / np.linalg.norm(parts) * (-1 if parts[0] < 0 else 1)
        assert quaternion_of(quat2mat(parts)) == pytest.approx(unit, abs=1e-12)


def test_a_covariance_is_usable_as_its_eigenvalues_say():
    generator, verdicts = np.random.default_rng(0), set()
    for _ in range(2000):
        rest = generator.standard_normal((3, 3)) * 10 ** generator.uniform(-3, 0)
        matrix = (np.diag(generator.random(3)) + rest + rest.T) * 10 ** generator.uniform(-13, 13)
        least, *_, largest = np.linalg.eigvalsh(matrix)
        is_valid = least >= LEAST_VARIANCE and largest <= LARGEST_VARIANCE
        assert (usable_covariance(matrix, 3, 3) is not None) == is_valid
        verdicts.add(is_valid)
    assert verdicts == {True, False}
    for wrong in (np.nan, np.inf, 0.01):
        assert usable_covariance(np.array([1, wrong, 0, 1]), 2, 2) is None
